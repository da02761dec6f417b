// Package outage says whether a link that was out can be the cause of a shutdown.
//
// An outage is a span in which blocks went unacknowledged. It explains a late command only if a
// command was on its way then, and a watchdog only if that had not run out when it began. So a
// control loop that hangs is not excused by the few blocks that a poor link loses.
//
// A connection keeps a [Log] until the first shutdown or the loss of the link, and a supervisor
// asks its [History]. The package has no lock, goroutine, clock or I/O.
package outage

import (
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
)

const (
	// Shortest is how much later than usual an ack must be for an outage. No device sends a command
	// with less time to spare.
	Shortest = 20 * time.Millisecond
	// Aftermath is how long after an outage the commands that it held up may still be arriving.
	Aftermath = 250 * time.Millisecond

	// With no update on its way, an outage starves a watchdog by holding up what the program waits for,
	// such as a reading. For that it must last one part in starvingShare of the watchdog's span, and the
	// program then gets one part in resumingShare to make its next update.
	starvingShare = 4
	resumingShare = 2
)

// An Outage is a span in which blocks went unacknowledged.
type Outage struct {
	Began, Ended time.Time
	// Lost means that the link never came back, so the outage went on beyond Ended.
	Lost bool
	// Commands means that commands of the program's were on their way, and Updates that some of those
	// were for an output with a watchdog.
	Commands, Updates bool
}

// Length returns how long the outage is known to have lasted.
func (o Outage) Length() time.Duration { return o.Ended.Sub(o.Began) }

// A Watchdog is that of one output.
type Watchdog struct {
	Span time.Duration
	Fed  time.Time // when the latest command for its output was acknowledged
}

// A History is what is known of a link around a shutdown, or around its loss.
type History struct {
	Outages   []Outage
	Watchdogs []Watchdog
	// The shutdown, if there was one, came between From and To. To is zero while nothing has happened.
	From, To time.Time
}

// Excuses are the kinds of shutdown that outages explain.
type Excuses struct{ LateCommand, Watchdog bool }

// Or returns the excuses that either has.
func (e Excuses) Or(other Excuses) Excuses {
	return Excuses{e.LateCommand || other.LateCommand, e.Watchdog || other.Watchdog}
}

// Cover reports whether a shutdown for this reason is of a kind that e explains.
func (e Excuses) Cover(reason string) bool {
	return e.LateCommand && catalog.IsLateCommand(reason) || e.Watchdog && catalog.IsWatchdog(reason)
}

// Excuses returns what the outages explain. Those of the machine's other boards can starve a watchdog too,
// since the sensor of a heater may be on any of them.
func (h History) Excuses(elsewhere []Outage) Excuses {
	var e Excuses
	for _, o := range h.Outages {
		if h.overlaps(o, Aftermath) {
			e = e.Or(Excuses{LateCommand: o.Commands, Watchdog: o.Updates})
		}
	}
	for _, o := range slices.Concat(h.Outages, elsewhere) {
		for _, w := range h.Watchdogs {
			long := o.Lost || o.Length() >= w.Span/starvingShare
			wasRunning := !o.Began.After(w.Fed.Add(w.Span))
			e.Watchdog = e.Watchdog || long && wasRunning && h.overlaps(o, w.Span/resumingShare)
		}
	}
	return e
}

// overlaps reports whether the shutdown can have come during an outage, or within some time after it.
func (h History) overlaps(o Outage, after time.Duration) bool {
	return !h.To.Before(o.Began) && !h.From.After(o.Ended.Add(after))
}
