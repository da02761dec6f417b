package bench

import (
	"bufio"
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// These do what a machine does all day, at its own pace. The simulator is a process of its own, so that only the
// host's CPU counts.

// kgenCommand builds the kgen command, and returns its path.
func kgenCommand(b *testing.B) string { return filepath.Join(testenv.BuildKgen(b), "kgen") }

func dialSimulator(b *testing.B, flags ...string) *mcu.Conn {
	pty := filepath.Join(b.TempDir(), "mcu")
	cmd := exec.CommandContext(b.Context(), kgenCommand(b), append([]string{"sim", "--listen", "pty:" + pty}, flags...)...)
	out, err := cmd.StdoutPipe()
	check(b, err)
	check(b, cmd.Start())
	b.Cleanup(func() { _ = cmd.Wait() })           // its context has killed it
	_, err = bufio.NewReader(out).ReadString('\n') // it is ready
	check(b, err)
	conn, err := mcu.Dial(b.Context(), pty)
	check(b, err)
	b.Cleanup(func() { conn.Close() })
	time.Sleep(*settle)
	return conn
}

func apply(b *testing.B, conn *mcu.Conn) {
	_, err := conn.Config().Apply(b.Context())
	check(b, err)
}

// BenchmarkHeater reads a thermistor and sets a heater's duty cycle every 300 ms.
func BenchmarkHeater(b *testing.B) {
	conn := dialSimulator(b, "--analog", "PC0=0.9")
	heater, err := output.NewPWM(conn, output.PWMConfig{Pin: "PB4", Watchdog: 3 * time.Second})
	check(b, err)
	sensor, err := input.NewAnalog(conn, input.AnalogConfig{Pin: "PC0", Interval: 300 * time.Millisecond})
	check(b, err)
	apply(b, conn)
	defer reportCPU(b)()
	for n := 0; b.Loop(); n++ {
		_, err := sensor.Read(b.Context())
		check(b, err)
		check(b, heater.Set(b.Context(), 0.4+0.2*float64(n%2)))
	}
}

// BenchmarkGroup moves four motors back and forth along a line. An operation is ten moves of half a second.
func BenchmarkGroup(b *testing.B) {
	conn := dialSimulator(b)
	var motors []*stepper.Motor
	for _, pins := range [][2]string{{"PA0", "PA1"}, {"PA2", "PA3"}, {"PA4", "PA5"}, {"PA6", "PA7"}} {
		motor, err := stepper.New(conn, stepper.Config{Step: pins[0], Dir: pins[1]})
		check(b, err)
		motors = append(motors, motor)
	}
	group, err := stepper.NewGroup(motors...)
	check(b, err)
	apply(b, conn)
	ends := [][]int64{{3200, 2400, 400, 160}, {0, 0, 0, 0}}
	defer reportCPU(b)()
	for b.Loop() {
		for n := range 10 {
			check(b, group.MoveTo(b.Context(), ends[n%2], stepper.Profile{Speed: 10_000, Accel: 100_000}))
		}
		check(b, group.Wait(b.Context()))
	}
}

// BenchmarkAccelerometer reads an ADXL345 at its full rate. An operation is a second's samples.
func BenchmarkAccelerometer(b *testing.B) {
	const rate = 3200
	conn := dialSimulator(b, "--adxl345", "PA4")
	sensor, err := adxl345.New(conn, adxl345.Config{SPI: spi.Config{Bus: "spi1", CS: "PA4"}, Rate: rate})
	check(b, err)
	apply(b, conn)
	check(b, sensor.Start(b.Context()))
	defer reportCPU(b)()
	for b.Loop() {
		for range rate {
			_, err := sensor.Read(b.Context())
			check(b, err)
		}
	}
}

// A timedCommand is one of the print's, with the MCU time at which its motor gets to it.
type timedCommand struct {
	command
	oid uint8
	at  mcu.Ticks
}

// timeline returns the commands that move motors, in the order of their times.
func (w *workload) timeline() (commands []timedCommand) {
	var clocks [256]mcu.Ticks
	var latest mcu.Ticks
	others := w.others
	for _, c := range w.commands {
		switch c.id {
		case w.stepID:
			oid, count := c.step.OID.OID(), mcu.Ticks(c.step.Count)
			commands = append(commands, timedCommand{c, oid, clocks[oid]})
			clocks[oid] += count*c.step.Interval + count*(count-1)/2*mcu.Ticks(c.step.Add)
			latest = max(latest, clocks[oid])
		case w.dirID:
			commands = append(commands, timedCommand{c, c.dir.OID.OID(), clocks[c.dir.OID.OID()]})
		default:
			if u := others[0]; u.Message.Name == "reset_step_clock" {
				clocks[uint8(u.Args[0].Int)] = latest + mcu.Ticks(int32(u.Args[1].Int-uint32(latest)))
			}
			others = others[1:]
		}
	}
	slices.SortStableFunc(commands, func(a, b timedCommand) int { return cmp.Compare(a.at, b.at) })
	return commands
}

// BenchmarkPrint replays the second half of the print. An operation hands over the next quarter of a second,
// half a second ahead, with a queue for each motor.
func BenchmarkPrint(b *testing.B) {
	const period, ahead = 250 * time.Millisecond, 500 * time.Millisecond
	w, dict := load(b), filepath.Join(b.TempDir(), "klipper.dict")
	check(b, os.WriteFile(dict, w.binding.Dictionary().JSON, 0o600))
	conn := dialSimulator(b, "--passive", "--dict", dict)
	board, err := klipper.Bind(conn)
	check(b, err)
	rest, queues := w.timeline(), map[uint8]*mcu.Queue{}
	rest = rest[len(rest)/2:]
	for _, c := range rest {
		if queues[c.oid] == nil {
			queues[c.oid] = conn.NewQueue(0)
		}
	}
	clock, pace, until := conn.Clock(), time.Tick(period), rest[0].at
	origin := clock.In(period + ahead).Add(-until)
	defer reportCPU(b)()
	for b.Loop() {
		<-pace
		for until += clock.Span(period); len(rest) > 0 && rest[0].at < until; rest = rest[1:] {
			c := &rest[0]
			motor := board.With(mcu.Options{Queue: queues[c.oid], ReqClock: origin.Add(c.at)})
			if c.id == w.stepID {
				check(b, motor.SendQueueStep(b.Context(), c.step))
			} else {
				check(b, motor.SendSetNextStepDir(b.Context(), c.dir))
			}
		}
	}
}
