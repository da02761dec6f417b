package device_test

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestEachDeviceWorksAgainAfterAShutdownIsCleared(t *testing.T) {
	for name, build := range uses {
		t.Run(name, func(t *testing.T) {
			Virtual(t, sim.Config{Wire: sim.Wire{Latency: 5 * ms}}, func(r *Rig) {
				wires := wiringOf(r.Conn.Dictionary())
				use := Must(build(r, wires))
				r.Pin(wires.pins[0]).SetFraction(0.3)
				r.Apply()
				r.Board.Shutdown("Command request")
				time.Sleep(time.Second)
				r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
				r.Apply()
				time.Sleep(time.Second)
				use()
				r.Running()
			})
		})
	}
}

// dry is a control loop that also moves a motor to and fro.
func dry(ctx context.Context, conn *mcu.Conn, round func()) error {
	heater, err1 := output.NewPWM(conn, output.PWMConfig{Pin: "!PB4", Watchdog: 2 * time.Second})
	fan, err2 := output.NewPWM(conn, output.PWMConfig{Pin: "PB5", Watchdog: 2 * time.Second, Hardware: true})
	sensor, err3 := input.NewAnalog(conn, input.AnalogConfig{Pin: "PC0", Max: 0.9})
	lid, err4 := input.NewButton(conn, input.ButtonConfig{Pin: "^PC1"})
	motor, err5 := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2"})
	if err := errors.Join(err1, err2, err3, err4, err5); err != nil {
		return err
	}
	_, err := conn.Config().Apply(ctx)
	for way := int64(1); err == nil; way = -way {
		err = cmp.Or(heater.Set(ctx, 0.5), fan.Set(ctx, 0.5),
			motor.Move(ctx, 300*way, stepper.Profile{Speed: 8000, Accel: 120000}))
		_, readErr := sensor.Read(ctx)
		_, lidErr := lid.Pressed(ctx)
		err = cmp.Or(err, readErr, lidErr)
		round()
	}
	return err
}

func TestSupervisedDevicesOutlastRestartsAndUnpluggings(t *testing.T) {
	for seed, dict := range []*parse.Dictionary{sim.DefaultDictionary(), OldDictionary()} {
		board := sim.Config{Dictionary: dict, MoveQueue: 16, History: -1, Wire: sim.Wire{Baud: 1000000}}
		Virtual(t, board, func(r *Rig) {
			rounds, ended := make(chan struct{}, 1), make(chan error, 1)
			dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, r.Board.Connect()) }
			go func() {
				ended <- mcu.Supervise(r.Ctx, dial, func(ctx context.Context, conn *mcu.Conn) error {
					return dry(ctx, conn, func() {
						select {
						case rounds <- struct{}{}:
						default:
						}
					})
				}, mcu.WithSupervisorLogger(nil))
			}()
			random := rand.New(rand.NewPCG(uint64(seed), 1))
			for fault := range 25 {
				for range 8 {
					select {
					case <-rounds:
					case err := <-ended:
						r.Fatalf("before fault %d: %v", fault, err)
					}
				}
				wantHeat(r, 0.5)
				time.Sleep(time.Duration(random.IntN(100_000)) * time.Microsecond)
				if random.IntN(3) == 0 {
					r.Board.Restart()
				} else {
					r.OK(r.Board.Connect().Close())
				}
			}
			time.Sleep(2 * time.Second)
			r.Pin("PC0").SetFraction(1)
			r.ShutDown(<-ended, "ADC out of range")
			wantHeat(r, 0)
		})
	}
}

func wantHeat(r *Rig, want float64) {
	r.Helper()
	near(r, 1-r.Pin("PB4").Level(), want)
}
