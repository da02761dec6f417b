package supervise

import (
	"errors"
	"math"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/outage"
)

const (
	// The supervisor gives up at the mostStrikes-th shutdown that outages explain. A run that goes on for
	// soundRun starts that count again.
	mostStrikes = 5
	soundRun    = time.Minute

	// steadyRun is how long a run must last for the board to count as working again.
	steadyRun = time.Second
	// watchdogPause bounds the first pause after the link to a working MCU is lost. Its watchdogs are
	// running, so a longer one would turn a loose cable into a shutdown.
	watchdogPause = 500 * time.Millisecond
)

// An explanation says why a shutdown is no fault of the machine.
type explanation uint8

const (
	unexplained    explanation = iota
	byOurStop                  // the supervisor stopped the board, for the sake of another
	byOutage                   // a command came late, or a watchdog ran out
	byStrayCommand             // see remains.strayCommand
	notYetKnown                // it depends on the reason, which the MCU has yet to tell
)

// evidence is all that is known about the shutdowns of one connection.
type evidence struct {
	status    *Status
	before    remains
	elsewhere []outage.Outage // of the machine's other boards
	// inquired means that the MCU has just been asked, so a reason that is unknown stays so.
	inquired bool
}

// explain judges the shutdown at a position among those of the status.
func (e evidence) explain(position int) explanation {
	s, first := e.status.Shutdowns[position], position == 0
	stopped := s.Ours || first && e.before.stopped
	var excuses outage.Excuses
	stray := false
	if first {
		excuses = e.before.excusesFor(e.status, e.elsewhere)
		// A stray command can explain the shutdown only if the MCU has driven nothing since it started. It
		// then has no configuration, or the stray command was the end of one.
		stray = e.before.strayCommand && (!e.status.Configured || errors.Is(e.before.unusable, errHalfConfigured))
	}
	switch {
	case e.status.StopAsked:
		return unexplained
	case s.Reason == "" && !e.inquired && (stopped || stray || excuses != outage.Excuses{}):
		return notYetKnown
	case stopped && (s.Reason == "" || halt.IsStop(s.Reason)):
		return byOurStop
	case stray && catalog.IsUnknownObject(s.Reason):
		return byStrayCommand
	case excuses.Cover(s.Reason):
		return byOutage
	}
	return unexplained
}

// An ending is how a run has ended.
type ending struct {
	Result
	// forewarned means that a shutdown, a restart or a lost link was known when it returned.
	forewarned bool
	// otherConfig means that a board had another configuration, so the run could not begin its work.
	otherConfig bool
}

// mayRepeat reports whether the run may be started again, because its result is not its own doing.
func (e ending) mayRepeat() bool { return e.otherConfig && e.Err != nil || e.forewarned && !e.Own }

// strikes counts the runs that have ended in a shutdown which an outage explains.
type strikes struct {
	count   int
	counted bool // the latest run is among them
}

// runEnded takes how long a run went on with a sound link.
func (s *strikes) runEnded(sound time.Duration) {
	s.counted = false
	if sound >= soundRun {
		s.count = 0
	}
}

// tolerate takes such a shutdown, and reports whether to go on. Those of several boards count as one.
func (s *strikes) tolerate() bool {
	if !s.counted {
		s.count, s.counted = s.count+1, true
	}
	return s.count < mostStrikes
}

// A backoff gives the pauses before the dials of one board.
type backoff struct {
	shortest, longest time.Duration
	// The two are counted apart, so that a cable that is pulled again and again is picked up as
	// quickly each time: the MCU's watchdogs are running meanwhile.
	failedDials, shortRuns int
}

func (b *backoff) afterFailedDial() time.Duration {
	b.failedDials++
	return b.grown(b.failedDials-1, b.longest)
}

// afterConnection takes how long the connection's run lasted, if it had one, and whether the MCU is left working.
func (b *backoff) afterConnection(run time.Duration, working bool) time.Duration {
	b.failedDials = 0
	if run >= steadyRun {
		b.shortRuns = 0
		return b.grown(0, b.longest)
	}
	b.shortRuns++
	if working {
		return b.grown(b.shortRuns-1, min(b.longest, watchdogPause))
	}
	return b.grown(b.shortRuns-1, b.longest)
}

func (b *backoff) grown(times int, longest time.Duration) time.Duration {
	shortest := max(b.shortest, time.Millisecond)
	longest = max(longest, shortest)
	if grown := float64(shortest) * math.Pow(1.25, float64(times)); grown < float64(longest) {
		return time.Duration(grown)
	}
	return longest
}
