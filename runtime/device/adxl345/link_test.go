package adxl345_test

import (
	"fmt"
	"testing"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/bulk"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/sim"
)

func onUART(baud int) sim.Config {
	return sim.Config{Wire: sim.Wire{Baud: baud}, History: -1}
}

// carried fails the test if the board has dropped more than the few messages that happen to come together.
func carried(r *Rig) {
	r.Helper()
	if count := r.Board.Counters(); count.Dropped > 15 {
		r.Errorf("the board has %+v", count)
	}
}

func TestTheHighestRateThatIsAcceptedFitsTheLine(t *testing.T) {
	for baud, rate := range map[int]int{57600: 400, 115200: 1600, 230400: 3200, 250000: 3200} {
		Virtual(t, onUART(baud), func(r *Rig) {
			if rate < 3200 {
				_, err := adxl345.New(r.Conn, adxl345.Config{SPI: wiring})
				r.Says(err, fmt.Sprintf("give a Rate of at most %d,", rate))
			}
			w := attach(r, rate, 5000, 0)
			w.follow(r, started(r, rate), 3*time.Second)
			carried(r)
		})
	}
}

func TestTheDevicesOfAConnectionShareItsLine(t *testing.T) {
	Virtual(t, onUART(250000), func(r *Rig) {
		var sensors []*adxl345.Sensor
		for _, cs := range []string{"PA3", "PA4"} {
			r.OK(r.Board.AttachADXL345(cs, sim.ADXL345{}))
			sensors = append(sensors, Must(adxl345.New(r.Conn, adxl345.Config{SPI: spi.Config{Bus: "spi1", CS: cs}})))
		}
		_, err := input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC0", Interval: 5 * ms})
		r.Says(err, "beside the 20040 of other devices: give an Interval of 7ms or more")
		Must(input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PC0", Interval: 7 * ms}))
		r.Apply()

		r.OK(sensors[0].Start(r.Ctx))
		r.OK(sensors[0].Start(r.Ctx))
		r.Says(sensors[1].Start(r.Ctx), "let the others report less")
		time.Sleep(2 * time.Second)
		r.OK(sensors[0].Stop())
		r.OK(sensors[1].Start(r.Ctx))
		Must(sensors[1].Read(r.Ctx))
		carried(r)
	})
}

func TestTimesRiseAndNothingIsLostOnASlowOrJitteryLink(t *testing.T) {
	for _, rate := range []int{3200, 400, 25} {
		for seed, wire := range []sim.Wire{
			{Latency: 50 * ms, Jitter: 3 * ms}, {Latency: 100 * ms}, {Latency: 100 * ms, Jitter: 10 * ms},
			{Latency: 200 * ms, Jitter: ms}, {Latency: ms, Jitter: 30 * ms},
		} {
			wire.Seed = uint64(seed)
			Virtual(t, sim.Config{Wire: wire, History: -1}, func(r *Rig) {
				r.OK(r.Board.AttachADXL345("PA4", sim.ADXL345{Drift: 12345}))
				sensor, start := started(r, rate), time.Now()
				last := Must(sensor.Read(r.Ctx))
				if wait := time.Since(start); wait > 4500*ms || last.Lost > 0 {
					r.Errorf("%d Hz on %+v: the first sample is %+v, after %v", rate, wire, last, wait)
				}
				for range 8 * rate {
					s, err := sensor.Read(r.Ctx)
					if err != nil || s.Lost > 0 || !s.Time.After(last.Time) {
						r.Fatalf("%d Hz on %+v: %+v, %v follows %+v", rate, wire, s, err, last)
					}
					last = s
				}
			})
		}
	}
}

func TestAnOutageIsNotBlamedOnTheChip(t *testing.T) {
	Virtual(t, sim.Config{History: -1}, func(r *Rig) {
		w := attach(r, 800, 0, 0)
		sensor := started(r, 800)
		w.follow(r, sensor, time.Second)
		r.OK(r.Board.SetWire(sim.Wire{Loss: 1}))
		time.Sleep(3500 * ms)
		r.OK(r.Board.SetWire(sim.Wire{}))
		w.follow(r, sensor, 3*time.Second)
	})
}

func TestReadersDoNotTakeSamplesFromEachOther(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		w := attach(r, 800, 0, 0)
		sensor := started(r, 800)
		other, second := sensor.NewReader(), make(chan error)
		time.AfterFunc(ms, func() {
			_, err := sensor.Read(r.Ctx)
			second <- err
		})
		Must(sensor.Read(r.Ctx))
		r.Is(<-second, device.ErrSecondReader)

		for range 10 {
			w.follow(r, sensor, 100*ms)
			if age := time.Since(Must(sensor.Latest(r.Ctx)).Time); age > 80*ms {
				r.Errorf("the latest sample is %v old", age)
			}
		}
		for n := range w.read {
			if s := Must(other.Read(r.Ctx)); s.Lost != 0 || int(s.Value.X/perCount+0.5) != n {
				r.Fatalf("sample %d of the other reader is %+v", n, s)
			}
		}
		r.OK(sensor.Stop())
		_, err := sensor.Latest(r.Ctx)
		if r.Is(err, bulk.ErrStopped); w.lost > 0 {
			r.Errorf("%d samples were lost", w.lost)
		}
	})
}
