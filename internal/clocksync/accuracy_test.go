package clocksync

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var seedFactor = flag.Int("seeds", 1, "run this many times the usual number of seeds")

const (
	us  = time.Microsecond
	ms  = time.Millisecond
	day = 24 * time.Hour
)

// A model is an MCU's clock and the link to it.
type model struct {
	freq   float64
	drift  float64       // constant error of the rate
	wander float64       // amplitude of a sine added to drift
	period time.Duration // of that sine
	delay  time.Duration // each way
	jitter time.Duration // uniform, each way
	eager  bool          // sample four times a second for the first 30 s
	stalls float64       // share of the delays that are up to 100 ms longer
}

// ticks is the true clock of an MCU that started 1000 s before the host.
func (m model) ticks(at time.Duration) uint64 {
	seconds := 1000 + at.Seconds()*(1+m.drift)
	if m.wander != 0 {
		omega := 2 * math.Pi / m.period.Seconds()
		seconds += m.wander / omega * (1 - math.Cos(omega*at.Seconds()))
	}
	return uint64(seconds * m.freq)
}

// worstError samples the clock four times in a row, then once a second, and
// returns the largest error after warmUp. The estimate is straight between
// samples, so it is checked just before and just after each.
func (m model) worstError(t *testing.T, seed int, warmUp, length time.Duration) time.Duration {
	t.Helper()
	random := rand.New(rand.NewPCG(uint64(seed), uint64(m.freq)))
	delay := func() time.Duration {
		d := m.delay + time.Duration(random.Float64()*float64(m.jitter))
		if random.Float64() < m.stalls {
			d += time.Duration(random.Float64() * float64(100*ms))
		}
		return d
	}
	e := New(m.freq)
	var worst float64
	check := func(at time.Duration) {
		if at >= warmUp {
			worst = max(worst, math.Abs(float64(int64(e.Ticks(at)-m.ticks(at))))/m.freq)
		}
	}
	for n, sent := 1, time.Duration(0); sent < length; n++ {
		read := sent + delay()
		received := read + delay()
		if !e.Plausible(sent, received, m.ticks(read)) {
			t.Fatalf("seed %d: the true sample at %v is called implausible", seed, sent)
		}
		if n > 1 {
			check(received)
		}
		e.Add(sent, received, m.ticks(read))
		check(received)
		switch {
		case n < 4:
			sent = received
		case m.eager && sent < 30*time.Second:
			sent += 250 * ms
		default:
			sent += time.Second
		}
	}
	return time.Duration(worst * 1e9)
}

func TestEstimateStaysNearTheTrueClock(t *testing.T) {
	const warmUp = 30 * time.Second
	for _, c := range []struct {
		name           string
		model          model
		seeds          int
		warmUp, length time.Duration
		limit          time.Duration
	}{
		{"a day of jitter", model{freq: 72e6, drift: 100e-6, delay: ms, jitter: 2 * ms, eager: true}, 1, warmUp, day, 500 * us},
		{"jitter at 1 MHz", model{freq: 1e6, drift: -100e-6, delay: ms, jitter: 2 * ms, eager: true}, 100, warmUp, 2 * time.Minute, 500 * us},
		{"jitter at 520 MHz", model{freq: 520e6, drift: 100e-6, delay: ms, jitter: 2 * ms, eager: true}, 100, warmUp, 2 * time.Minute, 500 * us},
		{"one sample a second", model{freq: 72e6, drift: 100e-6, delay: ms, jitter: 2 * ms}, 100, 2 * warmUp, 2 * time.Minute, 500 * us},
		{"a day without jitter", model{freq: 520e6, drift: 100e-6, delay: ms}, 1, warmUp, day, 50 * us},
		{"no jitter at 1 MHz", model{freq: 1e6, drift: -100e-6, delay: ms}, 1, warmUp, time.Hour, 50 * us},
		{"no delay at all", model{freq: 16e6, drift: 100e-6}, 1, warmUp, time.Hour, us},
		{"wander", model{freq: 64e6, drift: 100e-6, wander: 20e-6, period: 10 * time.Minute, delay: ms}, 1, warmUp, time.Hour, 50 * us},
		{"wander and jitter", model{freq: 64e6, drift: 100e-6, wander: 10e-6, period: 20 * time.Minute, delay: ms, jitter: 2 * ms}, 3, warmUp, time.Hour, 500 * us},
		{"wander on USB", model{freq: 180e6, wander: 20e-6, period: 10 * time.Minute, delay: 60 * us, jitter: 125 * us}, 3, warmUp, time.Hour, 200 * us},
		{"stalls", model{freq: 72e6, drift: 100e-6, delay: ms, jitter: 2 * ms, stalls: 0.1}, 3, 2 * warmUp, time.Hour, 500 * us},
		{"an RC oscillator", model{freq: 8e6, drift: 0.02, delay: ms, jitter: 2 * ms, eager: true}, 20, warmUp, 2 * time.Minute, 500 * us},
		{"from the first sample", model{freq: 72e6, drift: 100e-6, delay: ms, jitter: 2 * ms}, 100, 0, warmUp, 3 * ms},
	} {
		t.Run(c.name, func(t *testing.T) {
			seeds := c.seeds
			if c.model.jitter > 0 {
				seeds *= *seedFactor
			}
			var worst time.Duration
			misses := 0
			for seed := range seeds {
				got := c.model.worstError(t, seed, c.warmUp, c.length)
				worst = max(worst, got)
				if got > c.limit {
					misses++
				}
			}
			t.Logf("worst error over %d seeds: %v", seeds, worst)
			if misses > 0 {
				t.Errorf("%d seeds exceed %v", misses, c.limit)
			}
		})
	}
}
