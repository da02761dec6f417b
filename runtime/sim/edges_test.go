package sim_test

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// edge is a change at so many milliseconds of the built-in board's clock.
func edge(ms, level float64) sim.Change {
	return sim.Change{Clock: mcu.Instant(ms * 64000), Level: level}
}

// startServo gives PA0 software PWM with a cycle of 20 ms, and pulses of 2 ms from 10 ms on.
func startServo(h *host) *sim.Pin {
	h.configure("config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=0",
		"set_digital_out_pwm_cycle oid=0 cycle_ticks=1280000")
	h.run("queue_digital_out oid=0 clock=640000 on_ticks=128000")
	return h.pin("PA0")
}

func TestAnUpdateOfSoftwarePWMStartsACycleEvenInAPulse(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		pin := startServo(h)
		h.run("queue_digital_out oid=0 clock=1984000 on_ticks=128000", // at 31 ms, with the same duty cycle
			"queue_digital_out oid=0 clock=3840000 on_ticks=64000", // at 60 ms
			"queue_digital_out oid=0 clock=6400000 on_ticks=0")     // at 100 ms, just as a pulse is due
		time.Sleep(11 * time.Millisecond)
		equalSlices(t, "in the first pulse", pin.Edges(), edge(10, 1))
		time.Sleep(time.Second)
		equalSlices(t, "edges", pin.Edges(), edge(10, 1), edge(12, 0), edge(30, 1), edge(33, 0), edge(51, 1), edge(53, 0),
			edge(60, 1), edge(61, 0), edge(80, 1), edge(81, 0))
		equalSlices(t, "changes", pin.Changes(), edge(10, 0.1), edge(60, 0.05), edge(100, 0))
	})
}

func TestAShutdownOrARestartCutsAPulseShort(t *testing.T) {
	for _, end := range []func(*sim.MCU){(*sim.MCU).Restart, func(m *sim.MCU) { m.Shutdown("Command request") }} {
		bench(t, sim.Config{}, func(t *testing.T, h *host) {
			pin := startServo(h)
			time.Sleep(31 * time.Millisecond)
			end(h.MCU)
			time.Sleep(time.Second)
			equalSlices(t, "edges", pin.Edges(), edge(10, 1), edge(12, 0), edge(30, 1), edge(31, 0))
		})
	}
}

func TestOnlyTheLatestEdgesOfADayAreWorkedOut(t *testing.T) {
	bench(t, sim.Config{History: 3}, func(t *testing.T, h *host) {
		pin := startServo(h)
		time.Sleep(24 * time.Hour)
		const day = 86_400_000
		equalSlices(t, "edges", pin.Edges(), edge(day-28, 0), edge(day-10, 1), edge(day-8, 0))
	})
}
