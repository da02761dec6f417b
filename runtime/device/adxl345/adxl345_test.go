package adxl345_test

import (
	"context"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/bulk"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/sim"
)

const (
	ms       = time.Millisecond
	perCount = 9.80665 / 265 // on X and Y
)

var wiring = spi.Config{Bus: "spi1", CS: "PA4"}

// A witness is a chip whose samples say which they are, and that keeps their true times.
type witness struct {
	times  chan time.Time
	taken  []time.Time
	period time.Duration
	last   time.Time // of the last sample that was checked

	worst      time.Duration
	read, lost int
}

func attach(r *Rig, rate int, drift float64, glitchEvery int) *witness {
	w := &witness{times: make(chan time.Time, 1<<17), period: time.Duration(1e9 / float64(rate) / (1 + drift/1e6))}
	n := -1
	r.OK(r.Board.AttachADXL345("PA4", sim.ADXL345{Drift: drift, Acceleration: func(at time.Time) (x, y, z float64) {
		n++
		w.times <- at
		if glitchEvery > 0 && n%glitchEvery == glitchEvery-1 {
			return math.NaN(), 0, 0
		}
		return float64(n%4000) * perCount, -float64(n/4000) * perCount, 0
	}}))
	return w
}

// follow reads samples for a while, and checks the time of each, and the count of those before it.
func (w *witness) follow(r *Rig, sensor *adxl345.Sensor, d time.Duration) {
	r.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); {
		s, err := sensor.Read(r.Ctx)
		r.OK(err)
		n := int(math.Round(s.Value.X/perCount)) - 4000*int(math.Round(s.Value.Y/perCount))
		for len(w.taken) <= n {
			w.taken = append(w.taken, <-w.times)
		}
		truth := w.taken[n]
		if w.worst = max(w.worst, s.Time.Sub(truth).Abs()); w.worst > ms/2 {
			r.Fatalf("sample %d is %v off; the clock is %v off",
				n, s.Time.Sub(truth), time.Until(r.Board.Clock().Time(r.Conn.Clock())))
		}
		if want := int((truth.Sub(w.last)+w.period/2)/w.period) - 1; !w.last.IsZero() && s.Lost != want {
			r.Fatalf("sample %d follows %d lost ones, want %d", n, s.Lost, want)
		}
		w.last, w.read, w.lost = truth, w.read+1, w.lost+s.Lost
	}
}

func started(r *Rig, rate int) *adxl345.Sensor {
	sensor := Must(adxl345.New(r.Conn, adxl345.Config{SPI: wiring, Rate: rate}))
	r.Apply()
	r.OK(sensor.Start(r.Ctx))
	return sensor
}

func eachFormat(t *testing.T, board sim.Config, test func(r *Rig)) {
	t.Run("today", func(t *testing.T) { Virtual(t, board, test) })
	board.Dictionary = OldDictionary()
	t.Run("v0.10", func(t *testing.T) { Virtual(t, board, test) })
}

func TestTimesAndLossesAreRightWithDriftAndLoss(t *testing.T) {
	for i, c := range []struct {
		rate  int
		drift float64
		wire  sim.Wire
	}{
		{3200, 0, sim.Wire{}},
		{3200, 30000, sim.Wire{Baud: 250000, Drift: 100}},
		{3200, -20000, sim.Wire{Latency: ms, Jitter: ms / 2, Loss: 0.05, Duplication: 0.02, Drift: -100}},
		{800, 3000, sim.Wire{Baud: 250000, Latency: 5 * ms, Loss: 0.1, Corruption: 0.02, Drift: 50}},
		{100, -50000, sim.Wire{Baud: 250000, Latency: ms, Jitter: ms / 2, Loss: 0.05}},
		{25, 1234, sim.Wire{Baud: 250000, Loss: 0.05}},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			c.wire.Seed = uint64(i)
			eachFormat(t, sim.Config{Wire: c.wire, Uptime: 60 * time.Second, History: -1}, func(r *Rig) {
				w := attach(r, c.rate, c.drift, 0)
				w.follow(r, started(r, c.rate), 10*time.Second)
				r.Logf("%d Hz: %d read, %d lost, at worst %v off", c.rate, w.read, w.lost, w.worst)
				if w.read < c.rate*7 || i == 0 && w.lost > 0 {
					r.Error("too many are lost")
				}
			})
		})
	}
}

func TestOverflowsGlitchesAndASlowReaderAreCounted(t *testing.T) {
	for _, rate := range []int{3200, 400} {
		eachFormat(t, sim.Config{Wire: sim.Wire{Latency: ms}, History: -1}, func(r *Rig) {
			w := attach(r, rate, 7000, 997)
			sensor := started(r, rate)
			for _, samples := range []int{20, 29, 31, 33, 36, 64, 500} {
				w.follow(r, sensor, 710*ms)
				r.Board.Stall(time.Duration(samples) * w.period)
			}
			w.follow(r, sensor, 2*time.Second)
			if r.Logf("%d read, %d lost, at worst %v off", w.read, w.lost, w.worst); w.lost < 500 || w.lost > 600+rate/2 {
				r.Error("that is not what the stalls cost")
			}
			before := w.lost
			time.Sleep(7 * time.Second)
			if w.follow(r, sensor, time.Second); w.lost-before < rate {
				r.Errorf("a reader that was 7 s behind lost %d", w.lost-before)
			}
		})
	}
}

func TestValuesCoverTheWholeRange(t *testing.T) {
	eachFormat(t, sim.Config{}, func(r *Rig) {
		sensor := Must(adxl345.New(r.Conn, adxl345.Config{SPI: wiring}))
		r.Apply()
		for _, want := range []adxl345.Acceleration{{X: 151, Y: -151, Z: 9.8}, {X: -0.04, Y: 80, Z: -156}, {Z: 156}} {
			chip := sim.ADXL345{Acceleration: func(time.Time) (x, y, z float64) { return want.X, want.Y, want.Z }}
			r.OK(r.Board.AttachADXL345("PA4", chip))
			r.OK(sensor.Start(r.Ctx))
			got := Must(sensor.Read(r.Ctx)).Value
			if max(math.Abs(got.X-want.X), math.Abs(got.Y-want.Y), math.Abs(got.Z-want.Z)) > 9.80665/256/2 {
				r.Errorf("got %v, want %v", got, want)
			}
		}
	})
}

func TestAStreamStartsAfreshAfterAStopOrAnotherHost(t *testing.T) {
	eachFormat(t, sim.Config{Wire: sim.Wire{Baud: 250000}}, func(r *Rig) {
		w := attach(r, 800, 0, 0)
		sensor := started(r, 800)
		for _, restart := range []func(){
			func() { r.OK(sensor.Start(r.Ctx)) },
			func() { r.OK(sensor.Stop()); r.OK(sensor.Start(r.Ctx)) },
			func() { r.NextHost(); sensor = started(r, 800) },
		} {
			time.Sleep(333 * ms)
			before := time.Now()
			restart()
			if first := Must(sensor.Read(r.Ctx)); first.Time.Before(before) || first.Lost != 0 {
				r.Fatalf("the first sample is %+v, after a start at %v", first, before)
			}
			w.last = time.Time{}
			w.follow(r, sensor, time.Second)
		}
	})
}

func drain(ctx context.Context, sensor *adxl345.Sensor) (n int, err error) {
	for ; err == nil; n++ {
		_, err = sensor.Read(ctx)
	}
	return n - 1, err
}

func TestAStreamSaysWhyItEnds(t *testing.T) {
	eachFormat(t, sim.Config{}, func(r *Rig) {
		_, err := adxl345.New(r.Conn, adxl345.Config{SPI: wiring, Rate: 1000})
		r.Says(err, "Rate of 1000: give one of")
		sensor := Must(adxl345.New(r.Conn, adxl345.Config{SPI: wiring}))
		r.Is(sensor.Start(r.Ctx), device.ErrNotApplied)
		r.Apply()
		r.Is(sensor.Start(r.Ctx), adxl345.ErrNoChip)
		_, err = sensor.Read(r.Ctx)
		r.Is(err, bulk.ErrStopped)

		attach(r, 3200, 0, 1)
		r.OK(sensor.Start(r.Ctx))
		_, err = sensor.Read(r.Ctx)
		r.Is(err, bulk.ErrNoSamples)

		attach(r, 3200, 0, 0)
		r.OK(sensor.Start(r.Ctx))
		time.Sleep(time.Second)
		r.OK(sensor.Stop())
		n, err := drain(r.Ctx, sensor)
		if r.Is(err, bulk.ErrStopped); n < 2000 {
			r.Errorf("%d samples were left of a second's", n)
		}

		r.OK(sensor.Start(r.Ctx))
		r.OK(r.Board.SetWire(sim.Wire{Latency: 30 * ms})) // so that the shutdown swallows a request for the status
		time.AfterFunc(time.Second, func() { r.Board.Shutdown("Command request") })
		_, err = drain(r.Ctx, sensor)
		r.ShutDown(err, "Command request")

		r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
		r.Apply()
		r.OK(sensor.Start(r.Ctx))
		Must(sensor.Read(r.Ctx))
	})
}
