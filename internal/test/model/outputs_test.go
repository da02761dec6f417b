package model

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	digitalPin, softwarePin, hardwarePin = "PB3", "PB4", "PB5"

	period = 20 * ms // of software PWM
	// tolerance is how far the host's idea of the MCU's clock may be off, with a new connection and a poor crystal.
	tolerance = 10 * ms
)

var outputPins = [...]string{digitalPin, softwarePin, hardwarePin}

// An anyOutput is each kind of output. A digital one takes any level above 0 for 1.
type anyOutput struct {
	pin   string
	set   func(context.Context, float64) error
	setAt func(context.Context, time.Time, float64) error
	off   func() error
}

// newOutputs gives no watchdog, which would hide an output that the host has left on.
func newOutputs(conn *mcu.Conn) ([]anyOutput, error) {
	d, err1 := output.NewDigital(conn, output.DigitalConfig{Pin: digitalPin, Watchdog: output.NoWatchdog})
	s, err2 := output.NewPWM(conn, output.PWMConfig{Pin: softwarePin, Watchdog: output.NoWatchdog, Period: period})
	h, err3 := output.NewPWM(conn, output.PWMConfig{Pin: hardwarePin, Watchdog: output.NoWatchdog, Hardware: true})
	return []anyOutput{
		{
			digitalPin,
			func(ctx context.Context, v float64) error { return d.Set(ctx, v > 0) },
			func(ctx context.Context, at time.Time, v float64) error { return d.SetAt(ctx, at, v > 0) },
			d.Off,
		},
		{softwarePin, s.Set, s.SetAt, s.Off},
		{hardwarePin, h.Set, h.SetAt, h.Off},
	}, errors.Join(err1, err2, err3)
}

// level returns one that a pin can show exactly, and that seldom comes twice, so that it tells its call.
func (o anyOutput) level(random *rand.Rand) float64 {
	switch {
	case random.IntN(4) == 0:
		return 0
	case o.pin == digitalPin:
		return 1
	}
	return float64(1+random.IntN(255)) / 255
}

// slack adds to the tolerance what the crystal can have drifted in a fault that came before the host had measured it.
func (w *world) slack() time.Duration {
	return tolerance + time.Duration(float64(w.longestFault.Load())*math.Abs(w.wire.Drift)/1e6)
}

func (w *world) setAt(ctx context.Context, o anyOutput, in time.Duration, level float64) error {
	return w.do(call{verb: setAt, device: o.pin, value: level, at: w.now() + in, slack: w.slack()}, func() error {
		return o.setAt(ctx, time.Now().Add(in), level)
	})
}

// drive makes random calls of an output until ctx ends.
func (w *world) drive(ctx context.Context, o anyOutput, random *rand.Rand) {
	for pause(ctx, upTo(random, pick(random, 5*ms, 300*ms, time.Second))) {
		level := o.level(random)
		callCtx, cancel := context.WithTimeout(ctx, pick(random, 0, ms, never, never, never))
		switch random.IntN(21) / 4 {
		case 0:
			_ = w.do(call{verb: off, device: o.pin}, o.off)
		case 1, 2:
			_ = w.do(call{verb: set, device: o.pin, value: level}, func() error { return o.set(callCtx, level) })
		case 3, 4:
			_ = w.setAt(callCtx, o, upTo(random, time.Second), level)
		default: // until it blocks
			var err error
			for in := 1500 * ms; err == nil && in < 2500*ms; in += 15 * ms {
				err = w.setAt(callCtx, o, in, level)
			}
		}
		cancel()
	}
}

// makesSafe reports whether a call has promised that nothing from before it is still to come.
func (c call) makesSafe() bool {
	return c.err == nil && (c.verb == off || c.verb == stop || c.verb == apply || c.verb == emergencyStop)
}

// cancelled reports whether a call that began after c has made the device safe before a time.
func cancelled(calls []call, c call, before time.Duration) bool {
	return slices.ContainsFunc(calls, func(safe call) bool {
		return safe.makesSafe() && safe.began > c.began && safe.ended+instant < before
	})
}

// tells reports whether a call has let the program know of a fault, rather than of a mistake of its own.
func (c call) tells() bool {
	switch {
	case c.verb == fault:
		return false
	case c.verb == apply || c.verb == emergencyStop:
		return true
	case errors.Is(c.err, mcu.ErrTooLate):
		return !strings.Contains(c.err.Error(), "give a later time")
	}
	mistakes := []error{nil, context.Canceled, context.DeadlineExceeded, device.ErrOutOfOrder, output.ErrReplaced}
	return c.verb == ending && c.err != nil ||
		!slices.ContainsFunc(mistakes, func(mistake error) bool { return errors.Is(c.err, mistake) })
}

func toldSince(calls []call, time time.Duration) bool {
	return slices.ContainsFunc(calls, func(c call) bool { return c.tells() && c.ended >= time })
}

// mayAct reports whether a call of an output may have been accepted. An error means that it was
// not, unless the call had begun to wait for the MCU.
func (c call) mayAct() bool {
	waits := c.verb == off || c.verb == set && c.device == digitalPin
	return (waits || c.verb == set || c.verb == setAt) && (c.err == nil || waits)
}

// due returns when a scheduled update takes effect at the latest.
func (c call) due() time.Duration {
	if c.device == softwarePin {
		return c.at + period + c.slack
	}
	return c.at + c.slack
}

func (w *world) checkOutput(pin string) {
	calls, levels := w.callsOf(pin), w.traces[pin]
	for i, change := range levels {
		if change.value == 0 || i > 0 && change.value == levels[i-1].value {
			continue
		}
		if !slices.ContainsFunc(calls, func(c call) bool {
			onTime := c.verb == set || change.time >= c.at-c.slack && change.time <= c.due()
			return c.mayAct() && same(c.value, change.value) && c.began <= change.time+instant && onTime &&
				!cancelled(calls, c, change.time)
		}) {
			w.fail(pin, "it went to %.4g at %v, for which no call stood", change.value, change.time)
		}
	}
	for _, c := range calls {
		switch {
		case c.err != nil:
		case c.makesSafe(), c.verb == set && pin == digitalPin:
			if !levels.has(c.value, c.began, c.ended) {
				w.fail(pin, "it never had the level of this call: %v", c)
			}
		case c.verb == set, c.verb == setAt:
			w.checkPromise(calls, levels, c)
		}
	}
}

// checkPromise checks an update that was accepted for later: it has happened, or another has
// replaced it, or else the output went safe and the program was told.
func (w *world) checkPromise(calls []call, levels trace, c call) {
	from, to := c.began, never
	if c.verb == setAt {
		from, to = c.at-c.slack, c.due()
	}
	replaced := slices.ContainsFunc(calls, func(later call) bool {
		if later == c || !later.mayAct() || later.ended < c.began {
			return false
		}
		return later.verb != setAt && later.began <= to || later.verb == setAt && later.at >= c.at-c.slack && later.at <= to
	})
	if !levels.has(c.value, from, to) && !replaced && (!toldSince(calls, c.began) || !levels.has(0, c.began, never)) {
		w.fail(c.device, "this call had no effect, and none said why: %v", c)
	}
}

// checkAtRest is for a connection that has been sound and idle for a while. An output then has the level of
// its last call, or else it is safe, and some call has said why.
func (w *world) checkAtRest(ctx context.Context, o anyOutput) {
	pin, _ := w.board.Pin(o.pin)
	level := pin.Level()
	calls := w.callsOf(o.pin)
	_ = w.do(call{verb: set, device: o.pin}, func() error { return o.set(ctx, 0) })

	var accepted call // the last that certainly was
	for _, c := range calls {
		if c.mayAct() && c.err == nil && (accepted.verb == "" || c.began >= accepted.ended) {
			accepted = c
		}
	}
	stands := accepted.verb == "" && level == 0 || slices.ContainsFunc(calls, func(c call) bool {
		return c.mayAct() && c.ended >= accepted.began && same(c.value, level)
	})
	if !stands && (level != 0 || !toldSince(w.callsOf(o.pin), accepted.began)) {
		w.fail(o.pin, "it rests at %.4g after this call: %v", level, accepted)
	}
}
