package output

import (
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
)

// A level is how much of the time a pin is high, in the firmware's unit for that output.
type level uint32

// A kind is the call from which a request came.
type kind uint8

const (
	scheduled kind = iota // SetAt: at its time, or never
	soon                  // PWM.Set: as soon as is safe, unless a newer request replaces it
	switched              // Digital.Set: only Off replaces it
	off                   // Off, and every other way to the safe state: nothing replaces it
)

// A request is a level that the program has asked for. It is in the host's time.
type request struct {
	number uint64 // it rises with each request
	kind   kind
	level  level
	when   time.Time // if it is not scheduled, the time for which it is expected
}

func (r request) isScheduled() bool { return r.kind == scheduled }

// awaited reports whether a call waits for the MCU to confirm r.
func (r request) awaited() bool { return r.kind == switched || r.kind == off }

// An update is a command for the MCU: a level, and the tick at which the pin takes it.
type update struct {
	level level
	// at is its time. If it acts on arrival, that is the earliest.
	at        mcu.Instant
	onArrival bool

	serves request
	// asked is the tick of a scheduled request's own time, which at may come after.
	asked mcu.Instant

	// Of software PWM, for an update with a steady level:
	cycleEnd mcu.Instant // the end of the cycle that it has cut short
	// A bridge only goes on with that cycle, until the request can begin the next. See [pinRules.bridge].
	bridge   bool
	pulseEnd mcu.Instant // of a bridge that is high
	duty     level       // the level that the pin is seen to have, which differs only for a bridge
}

// A moment is the MCU's time, with what the link needs at that time.
type moment struct {
	now   mcu.Instant
	lead  mcu.Ticks // how long before its time an update should leave
	reach mcu.Ticks // and how long before it must
	gap   mcu.Ticks // the least time between two updates of a flood
}

// reaches reports whether an update that leaves now arrives before this tick.
func (m moment) reaches(at mcu.Instant) bool { return at.Sub(m.now) >= m.reach }

// pinRules turn requests into updates that keep the firmware's rules, each of which it enforces
// with a shutdown: updates come in order, before their time, and before the watchdog runs out.
type pinRules struct {
	safe     level
	watchdog mcu.Ticks // or 0
	period   mcu.Ticks // of software PWM, or 0
}

// pulses reports whether the firmware makes a level by switching the pin on and off.
func (p pinRules) pulses(l level) bool { return l > 0 && mcu.Ticks(l) < p.period }

// patience returns how long after its time a request for a level may take effect.
func (p pinRules) patience(l level) mcu.Ticks {
	if p.pulses(l) {
		return p.period // it waits for the end of a cycle
	}
	return 0
}

// deadline returns when the watchdog runs out after an update, if that is yet to come.
func (p pinRules) deadline(last update, now mcu.Instant) (mcu.Instant, bool) {
	deadline := last.at.Add(p.watchdog)
	return deadline, p.watchdog != 0 && last.level != p.safe && deadline > now
}

// cycleEnd returns the first tick from at on that is not within a cycle of software PWM.
func (p pinRules) cycleEnd(last update, at mcu.Instant) mcu.Instant {
	if !p.pulses(last.level) {
		return max(at, last.cycleEnd)
	}
	cycles := (at.Sub(last.at) + p.period - 1) / p.period
	return last.at.Add(cycles * p.period)
}

// next returns the update that follows last on the way to a request, which is itself not to
// take effect before earliest.
func (p pinRules) next(last update, r request, earliest mcu.Instant, m moment) update {
	at := max(earliest, last.at)
	if p.pulses(r.level) {
		// Firmware starts a new cycle at each update. In mid-cycle that would lengthen a pulse, or add one.
		at = p.cycleEnd(last, at)
	}
	if last.pulseEnd != 0 && last.pulseEnd < at {
		return update{at: last.pulseEnd, serves: r, cycleEnd: last.cycleEnd, bridge: true, duty: last.duty}
	}
	// The program has called in time, so neither the cycle nor a slow link may starve the watchdog.
	if deadline, ok := p.deadline(last, m.now); ok && at > deadline {
		at = deadline
		if p.pulses(last.level) && p.pulses(r.level) {
			at = deadline.Add(-(p.watchdog % p.period))
			if at != deadline && (r.kind == scheduled || !m.reaches(at)) {
				return p.bridge(last, r, deadline)
			}
		}
	}
	return p.update(last, r, at)
}

func (p pinRules) update(last update, r request, at mcu.Instant) update {
	u := update{level: r.level, duty: r.level, at: at, serves: r}
	if !p.pulses(r.level) && p.period != 0 {
		u.cycleEnd = p.cycleEnd(last, at)
	}
	return u
}

// bridge feeds the watchdog in mid-cycle with no change at the pin: it gives the steady level that
// the pin has at that tick anyway. If that is high, a second bridge ends the pulse.
func (p pinRules) bridge(last update, r request, at mcu.Instant) update {
	u := update{at: at, serves: r, cycleEnd: p.cycleEnd(last, at), bridge: true, duty: last.level}
	if pulseEnd := u.cycleEnd.Add(mcu.Ticks(last.level) - p.period); pulseEnd > at {
		u.level, u.pulseEnd = level(p.period), pulseEnd
	}
	return u
}

// soonest returns the first tick that is safe for a request that has no time of its own.
func soonest(last update, m moment) mcu.Instant {
	if last.bridge && m.reaches(last.cycleEnd) {
		return min(m.now.Add(m.lead), last.cycleEnd)
	}
	return max(m.now.Add(m.lead), last.at.Add(m.gap))
}
