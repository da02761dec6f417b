//go:build unix

package stepper_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// onAVR makes a rig of real firmware, with the step pin PA0, the direction pin PA1 and the endstop PC0.
func onAVR(t *testing.T, address string, config stepper.Config) *rig {
	t.Helper()
	r := &rig{T: t, ctx: t.Context(), conn: devicetest.Dial(t, address)}
	config.Step, config.Dir = "PA0", "PA1"
	r.motor, r.endstop = must(stepper.New(r.conn, config)), newEndstop(r.conn, "PC0")
	devicetest.Apply(t, r.conn)
	return r
}

// stepsOn returns the steps on a pair of pins.
func stepsOn(chip *avr.Board, step, dir string, bothEdges bool) (steps []sim.Step) {
	edges, position := chip.Edges(step), int64(0)
	turns, direction := chip.Edges(dir), int64(-1)
	for _, edge := range edges {
		for ; len(turns) > 0 && turns[0].Clock < edge.Clock; turns = turns[1:] {
			direction = -direction
		}
		if edge.High || bothEdges {
			position += direction
			steps = append(steps, sim.Step{Clock: mcu.Instant(edge.Clock), Position: position})
		}
	}
	return steps
}

// pulses returns the clocks of the first motor's steps, and where they lead.
func pulses(chip *avr.Board, bothEdges bool) (clocks []uint64, position int64) {
	for _, step := range stepsOn(chip, "PA0", "PA1", bothEdges) {
		clocks, position = append(clocks, uint64(step.Clock)), step.Position
	}
	return clocks, position
}

func (r *rig) agreesWith(chip *avr.Board, bothEdges bool, want int64) {
	r.Helper()
	r.ok(r.motor.Wait(r.ctx))
	_, pulsed := pulses(chip, bothEdges)
	if got := must(r.motor.Position(r.ctx)); got != want || pulsed != want {
		r.Fatalf("the position is %d, and the pulses add up to %d; want %d", got, pulsed, want)
	}
}

func TestAVRPulsesComeAtTheirTimes(t *testing.T) {
	for name, config := range map[string]stepper.Config{
		"short pulses": {},
		"long pulses":  {PulseWidth: 20 * time.Microsecond},
		"both edges":   {BothEdges: true},
	} {
		t.Run(name, func(t *testing.T) {
			const steps = 1500
			chip, ideal := avr.Start(t), idealTimes(steps, brisk)
			r := onAVR(t, chip.Path(), config)
			start := time.Now().Add(300 * time.Millisecond)
			clock, frequency := uint64(r.conn.Clock().Instant(start)), r.conn.Clock().Frequency()
			r.ok(r.motor.MoveAt(r.ctx, start, steps, brisk))
			r.ok(r.motor.Move(r.ctx, -400, brisk))
			r.agreesWith(chip, config.BothEdges, steps-400)

			clocks, _ := pulses(chip, config.BothEdges)
			late := make([]float64, steps)
			for i := range late {
				late[i] = (float64(clocks[i]-clock)/frequency - ideal[i]) * 1e6
			}
			// The firmware adds the time that its interrupts take.
			earliest, latest := slices.Min(late), slices.Max(late)
			t.Logf("steps come from %.1f to %.1f µs after their times, at %.0f Hz", earliest, latest, frequency)
			if earliest < -25.5 || latest > 40 {
				t.Error("that is beyond the error")
			}
			edges := chip.Edges("PA0")
			for i := range edges[1:] {
				width := time.Duration(edges[i+1].Clock-edges[i].Clock) * time.Second / avr.Frequency
				if width < config.PulseWidth {
					t.Fatalf("edge %d comes %v after the one before", i+1, width)
				}
			}
		})
	}
}

func TestAVRHomesAndStopsWithThePositionOfItsPulses(t *testing.T) {
	chip := avr.Start(t)
	r := onAVR(t, chip.Path(), stepper.Config{Enable: "!PA2"})
	chip.SetPinAfter("PC0", true, "PA0", 500)
	r.homesAt(-500, -100_000, stepper.Profile{Speed: 3000, Accel: 40000})
	r.ok(r.motor.MoveTo(r.ctx, 0, brisk))
	r.agreesWith(chip, false, 0)

	r.ok(r.motor.Move(r.ctx, 100_000, brisk))
	time.Sleep(250 * time.Millisecond)
	r.ok(r.motor.Stop())
	_, stopped := pulses(chip, false)
	r.ok(r.motor.Move(r.ctx, -100, brisk))
	r.agreesWith(chip, false, stopped-100)

	powered := !chip.High("PA2")
	r.ok(r.motor.Disable(r.ctx))
	if !powered || !chip.High("PA2") {
		t.Error("the enable pin does not follow the motor")
	}
}

func TestAVRHomesAgainstAnotherAVR(t *testing.T) {
	chip, other := avr.Start(t), avr.Start(t)
	r := onAVR(t, chip.Path(), stepper.Config{})
	r.endstop = onAVR(t, other.Path(), stepper.Config{}).endstop
	var before, after int64
	pressed := make(chan struct{})
	time.AfterFunc(500*time.Millisecond, func() {
		defer close(pressed)
		_, before = pulses(chip, false)
		other.SetPin("PC0", true)
		_, after = pulses(chip, false)
	})
	at, err := r.motor.Home(r.ctx, r.endstop, 100_000, creep)
	<-pressed
	r.ok(err)
	_, stopped := pulses(chip, false)
	t.Logf("pressed between %d and %d; Home says %d; stopped at %d", before, after, at, stopped)
	if at < before-10 || at > after+10 || at > stopped {
		t.Error("that is not where the switch was pressed")
	}
	r.agreesWith(chip, false, stopped)
}

func TestAVRStopsWhenItsHostIsKilled(t *testing.T) {
	const variable = "KGEN_TEST_DOOMED_HOST"
	if address := os.Getenv(variable); address != "" {
		r := onAVR(t, address, stepper.Config{})
		r.ok(r.motor.Move(r.ctx, 60000, stepper.Profile{Speed: 1000}))
		time.Sleep(600 * time.Millisecond)
		fmt.Println("moving")
		r.ok(r.motor.Wait(r.ctx))
		return
	}
	chip := avr.Start(t)
	host := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	host.Env = append(os.Environ(), variable+"="+chip.Path())
	output := must(host.StdoutPipe())
	if err := host.Start(); err != nil {
		t.Fatal(err)
	}
	line, _ := bufio.NewReader(output).ReadString('\n')
	_ = host.Process.Kill()
	_ = host.Wait() // it reports the kill
	killed := chip.Clock()
	chip.WaitUntil(killed + avr.Frequency*3/2)
	clocks, position := pulses(chip, false)
	if line != "moving\n" || position < 400 {
		t.Fatalf("the host said %q, and moved the motor to %d", line, position)
	}
	after := time.Duration(int64(clocks[len(clocks)-1]-killed)) * time.Second / avr.Frequency
	if t.Logf("the last step came %v after the kill", after); after > time.Second {
		t.Error("that is beyond the keep-alive")
	}

	r := onAVR(t, chip.Path(), stepper.Config{}) // the next host
	r.ok(r.motor.MoveTo(r.ctx, 0, brisk))
	r.agreesWith(chip, false, 0)
}
