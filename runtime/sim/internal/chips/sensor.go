// Package chips has the models of the chips that a test can put around the simulated board. They
// have no lock and no timer, and know nothing of the firmware that talks to them.
package chips

import (
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/fifo"
)

// A Source is a chip that firmware streams samples from.
type Source interface {
	// SampleSize returns the bytes of a sample, as firmware sends it.
	SampleSize() int
	// Started and Stopped tell the chip of the stream. In firmware from before 2024
	// a stream is scheduled, and firmware itself wakes the chip and puts it to sleep.
	Started(scheduled bool)
	Stopped(scheduled bool)
	// Waiting returns how many samples the chip holds.
	Waiting() int
	// AppendSample takes the oldest sample. If there is none, it appends what
	// firmware makes of that.
	AppendSample(dst []byte) []byte
}

// A Sensor is a [Source] with no registers. It samples from the start of a stream to its end.
type Sensor struct {
	rate   float64
	size   int
	sample func(at time.Time, sample []byte)
	sampler
}

// NewSensor returns a chip that takes rate samples in a second. If there is a function, it
// fills in the size bytes of each.
func NewSensor(c *clock.Clock, rate float64, size int, sample func(at time.Time, sample []byte)) *Sensor {
	return &Sensor{rate, size, sample, sampler{clock: c}}
}

// SampleSize returns the bytes of a sample.
func (s *Sensor) SampleSize() int { return s.size }

// Stopped ends the sampling.
func (s *Sensor) Stopped(bool) { s.setRate(0) }

// Started begins to sample, with an empty FIFO.
func (s *Sensor) Started(bool) {
	s.setRate(s.rate)
	s.times.Clear()
}

// AppendSample appends the oldest sample, if there is one.
func (s *Sensor) AppendSample(dst []byte) []byte {
	if s.Waiting() == 0 {
		return dst
	}
	at, start := s.take(), len(dst)
	dst = append(dst, make([]byte, s.size)...)
	if s.sample != nil {
		s.sample(at, dst[start:])
	}
	return dst
}

// FIFOSize is how many samples a chip holds. A further one pushes out the oldest.
const FIFOSize = 32

// A sampler is a chip's own oscillator and its FIFO. It works out when samples were
// taken only when asked, so it needs no timer.
type sampler struct {
	clock        *clock.Clock
	period, next float64 // in nanoseconds of the host's time; the period is zero while stopped
	times        fifo.Queue[time.Duration]
}

// setRate makes it take this many samples a second, the first a period from now.
func (s *sampler) setRate(rate float64) {
	s.Waiting()
	s.period = 0
	if rate > 0 {
		s.period = float64(time.Second) / rate
		s.next = float64(s.clock.Now()) + s.period
	}
}

// Waiting returns how many samples the chip holds.
func (s *sampler) Waiting() int {
	if now := float64(s.clock.Now()); s.period > 0 {
		pushedOut := max(math.Floor((now-s.next)/s.period)-FIFOSize, 0)
		for s.next += pushedOut * s.period; s.next <= now; s.next += s.period {
			s.times.PushLatest(time.Duration(s.next), FIFOSize)
		}
	}
	return s.times.Len()
}

// take removes the oldest of the waiting samples, and returns when it was taken.
func (s *sampler) take() time.Time { return s.clock.Epoch().Add(s.times.Pop()) }
