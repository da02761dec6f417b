package input_test

import (
	"context"
	"sync"
	"testing"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestEveryGoroutineGetsEveryReading(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		sensor := Must(input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC0"}))
		r.Apply()
		var all sync.WaitGroup
		follow := func(reader device.Reader[input.Reading], work time.Duration) {
			last := Must(reader.Read(r.Ctx))
			for range 30 {
				time.Sleep(work)
				got := Must(reader.Read(r.Ctx))
				gap := got.Time.Sub(last.Time) - time.Duration(got.Lost+1)*100*ms
				if gap.Abs() > ms || work < 100*ms && got.Lost > 0 {
					r.Errorf("%+v follows %+v", got, last)
				}
				last = got
			}
		}
		all.Go(func() { follow(sensor, 20*ms) })
		all.Go(func() { follow(sensor, ms) })
		all.Go(func() { follow(sensor.NewReader(), 250*ms) })
		Must(sensor.Latest(r.Ctx))
		for range 300 {
			before := time.Now()
			if got := Must(sensor.Latest(r.Ctx)); before.Sub(got.Time) > 105*ms || time.Since(before) > 0 {
				r.Errorf("at %v, the latest reading is %+v", before, got)
			}
			time.Sleep(7 * ms)
		}
		all.Wait()
		r.Board.Shutdown("Command request")
		time.Sleep(ms)
		_, err := sensor.Latest(r.Ctx)
		r.ShutDown(err, "Command request")
	})
}

func TestAButtonsEventsAreNotSharedOutInSilence(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		button := Must(input.NewButton(r.Conn, input.ButtonConfig{Pin: "PC1"}))
		r.Apply()
		Must(button.Pressed(r.Ctx))
		other := button.NewReader()
		read := func(ctx context.Context) chan error {
			result := make(chan error, 1)
			go func() { _, err := button.Read(ctx); result <- err }()
			time.Sleep(ms)
			return result
		}
		first, second := read(r.Ctx), read(r.Ctx)
		r.Pin("PC1").Set(true)
		r.OK(<-first)
		r.Is(<-second, device.ErrSecondReader)

		ctx, cancel := context.WithCancel(r.Ctx)
		first, second = read(ctx), read(r.Ctx)
		cancel()
		r.Is(<-first, context.Canceled)
		r.Pin("PC1").Set(false)
		r.OK(<-second)
		for _, want := range []bool{true, false} {
			if got := Must(other.Read(r.Ctx)); got.Pressed != want || got.Lost != 0 {
				r.Errorf("the other reader got %+v", got)
			}
		}
	})
}

func TestReportsThatTheLineCannotCarryAreRefused(t *testing.T) {
	for constants, fit := range map[string]int{
		`"SERIAL_BAUD":250000`: 1, `"SERIAL_BAUD":115200`: 0, `"CANBUS_FREQUENCY":1000000`: 3,
		`"CANBUS_FREQUENCY":250000,"CANBUS_BRIDGE":1`: 5, `"USB":1`: 5,
	} {
		Virtual(t, sim.Config{Dictionary: ChipDictionary("rp2040", `"ADC_MAX"`, constants+`,"ADC_MAX"`)}, func(r *Rig) {
			for i, pin := range []string{"PC0", "PC1", "PC2", "PC3", "PC4"} {
				if _, err := input.NewAnalog(r.Conn, input.AnalogConfig{Pin: pin, Interval: ms}); i < fit {
					r.OK(err)
				} else {
					r.Says(err, "give an Interval of")
				}
			}
		})
	}
}

// A real ATmega2560 shuts down with three of these, though its line carries them.
func TestConversionsThatTheChipHasNoTimeForAreRefused(t *testing.T) {
	Virtual(t, sim.Config{Dictionary: ChipDictionary("atmega2560")}, func(r *Rig) {
		Must(input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC0", Interval: 2 * ms}))
		Must(input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC1", Interval: 2 * ms, Samples: 2}))
		_, err := input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC2", Interval: 2 * ms})
		r.Says(err, "has time for 2;")
		Must(input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC2", Interval: 2 * ms, Samples: 2}))
	})
}
