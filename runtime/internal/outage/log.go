package outage

import (
	"math"
	"slices"
	"time"
)

// memory bounds how long after its end an outage is kept, where firmware never says that it runs.
const memory = 10 * time.Second

// A Log follows the outages and the watchdogs of one connection. The zero Log is empty.
type Log struct {
	history History
	// watchdog has, for each object, its position among the history's watchdogs plus one, or 0.
	watchdog [math.MaxUint8 + 1]uint16
	longest  time.Duration
}

// Watch takes the watchdog of an object.
func (l *Log) Watch(object uint8, span time.Duration) {
	if !l.Watches(object) {
		l.history.Watchdogs = append(l.history.Watchdogs, Watchdog{Span: span})
		l.watchdog[object] = uint16(len(l.history.Watchdogs))
	}
}

// Watches reports whether an object has a watchdog.
func (l *Log) Watches(object uint8) bool { return l.watchdog[object] != 0 }

// ShortestWatchdog returns the least span of any watchdog, or the greatest duration if there is none.
func (l *Log) ShortestWatchdog() time.Duration {
	shortest := time.Duration(math.MaxInt64)
	for _, w := range l.history.Watchdogs {
		shortest = min(shortest, w.Span)
	}
	return shortest
}

// Feed takes the ack of a command for an object that has a watchdog.
func (l *Log) Feed(object uint8, now time.Time) {
	if !l.closed() {
		l.history.Watchdogs[l.watchdog[object]-1].Fed = now
	}
}

// Running takes the MCU's word that it is not shut down.
func (l *Log) Running(now time.Time) {
	if !l.closed() {
		l.history.From = now
	}
}

// Add takes an outage as far as it has come. It may be given again as it goes on. One that is Lost closes the log.
func (l *Log) Add(o Outage) {
	l.longest = max(l.longest, o.Length())
	if l.closed() {
		return
	}
	h := &l.history
	h.Outages = slices.DeleteFunc(h.Outages, func(earlier Outage) bool {
		if earlier.Began.Equal(o.Began) {
			o.Commands, o.Updates = o.Commands || earlier.Commands, o.Updates || earlier.Updates
			return true
		}
		// After this time the earlier outage can explain no shutdown. It is dropped once the MCU is known
		// to have been running later than that.
		useless := earlier.Ended.Add(max(Aftermath, earlier.Length()*starvingShare/resumingShare))
		return h.From.After(useless) || o.Ended.Sub(useless) > memory
	})
	h.Outages = append(h.Outages, o)
	if o.Lost {
		h.To = o.Ended
	}
}

// Shutdown closes the log, at the news of a shutdown. If the MCU has not said when that came, at is zero.
func (l *Log) Shutdown(at, now time.Time) {
	if l.closed() {
		return
	}
	l.history.To = now
	if !at.IsZero() {
		l.history.From = at
	}
}

func (l *Log) closed() bool { return !l.history.To.IsZero() }

// Longest returns the length of the longest outage so far.
func (l *Log) Longest() time.Duration { return l.longest }

// History returns a copy of what the log holds.
func (l *Log) History() History {
	h := l.history
	h.Outages, h.Watchdogs = slices.Clone(h.Outages), slices.Clone(h.Watchdogs)
	return h
}
