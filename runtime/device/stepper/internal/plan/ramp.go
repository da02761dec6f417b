package plan

import (
	"math"
	"time"
)

// A Ramp is the motion along one line: it rises from its start speed, cruises, and falls to its
// end speed. Distances are in steps along the line, and times in seconds from the ramp's start.
type Ramp struct {
	length, accel    float64
	start, peak, end float64 // speeds
	pace             float64 // the time for a step at the peak

	riseLength, fallLength float64
	riseTime, fallTime     float64
	total                  float64
}

// NewRamp returns the quickest ramp that keeps within a speed. The acceleration must be enough to
// get from start to end. If it is 0, all of the ramp is at that speed, and it counts as starting
// and ending at rest.
func NewRamp(length, speed, accel, start, end float64) Ramp {
	r := Ramp{length: length, accel: accel, start: start, peak: speed, end: end}
	if accel > 0 {
		r.peak = max(min(speed, math.Sqrt(accel*length+(start*start+end*end)/2)), start, end)
		r.riseTime, r.fallTime = (r.peak-start)/accel, (r.peak-end)/accel
		r.riseLength, r.fallLength = r.riseTime*(r.peak+start)/2, r.fallTime*(r.peak+end)/2
	}
	if length > 0 {
		r.pace = 1 / r.peak
		r.total = r.riseTime + (length-r.riseLength-r.fallLength)/r.peak + r.fallTime
	}
	return r
}

// Seconds returns how long the ramp takes.
func (r *Ramp) Seconds() float64 { return r.total }

// Duration is [Ramp.Seconds] to the nearest nanosecond.
func (r *Ramp) Duration() time.Duration { return duration(r.total) }

// Peak returns the highest speed that the ramp reaches.
func (r *Ramp) Peak() float64 { return r.peak }

// Length returns the distance that the ramp covers.
func (r *Ramp) Length() float64 { return r.length }

// Time returns when the ramp has covered a distance.
func (r *Ramp) Time(done float64) float64 {
	switch left := r.length - done; {
	case left <= 0:
		return r.total
	case r.cruises(done):
		return r.cruiseTime(done)
	case done < r.riseLength:
		return r.timeFrom(r.start, done)
	default:
		return r.total - r.timeFrom(r.end, left)
	}
}

func (r *Ramp) cruises(done float64) bool {
	return done >= r.riseLength && r.length-done >= r.fallLength
}

func (r *Ramp) cruiseTime(done float64) float64 { return r.riseTime + (done-r.riseLength)*r.pace }

// timeFrom returns how long it takes to cover a distance while speeding up from a speed.
func (r *Ramp) timeFrom(speed, distance float64) float64 {
	return 2 * distance / (speed + math.Sqrt(speed*speed+2*r.accel*distance))
}

// brakedAt returns a ramp that is the same as r until a time, and slows down from then on. It ends
// early if it comes to rest.
func (r *Ramp) brakedAt(t float64) Ramp {
	if t >= r.total-r.fallTime {
		return *r
	}
	rising := min(t, r.riseTime)
	speed := r.start + r.accel*rising
	done := rising*(r.start+speed)/2 + (t-rising)*r.peak
	if r.accel == 0 {
		return NewRamp(done, r.peak, 0, 0, 0)
	}
	if rest := done + speed*speed/(2*r.accel); rest <= r.length {
		return NewRamp(rest, speed, r.accel, r.start, 0)
	}
	return NewRamp(r.length, speed, r.accel, r.start, math.Sqrt(max(0, speed*speed-2*r.accel*(r.length-done))))
}

// brakedFrom returns a ramp on r's line that starts at no more than a speed, and only slows down.
func (r *Ramp) brakedFrom(speed float64) Ramp {
	speed = min(speed, r.start)
	cruise := NewRamp(r.length, speed, r.accel, speed, speed)
	if speed == 0 {
		return Ramp{}
	}
	return cruise.brakedAt(0)
}

// endingAt returns r with a lower speed at its end, and at its start too if the line is too short.
func (r *Ramp) endingAt(speed float64) Ramp {
	return NewRamp(r.length, r.peak, r.accel, min(r.start, math.Sqrt(speed*speed+2*r.accel*r.length)), speed)
}
