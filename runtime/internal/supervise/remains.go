package supervise

import (
	"errors"

	"github.com/kgen-project/kgen/runtime/internal/outage"
	"github.com/kgen-project/kgen/runtime/internal/setup"
)

var errHalfConfigured = errors.New("the last connection ended while it was configuring the MCU")

// remains are what is known of the state in which earlier connections have left an MCU.
type remains struct {
	// working means that the MCU was configured, and may be driving its outputs still.
	working bool
	// unusable says why the MCU cannot take the configuration, if it cannot: it has another, or
	// a part of this one. Firmware does not tell of a part, and shuts down when it is sent the whole.
	unusable error

	// The rest tell why the MCU may be found shut down.

	// stopped means that the supervisor has sent it an emergency stop, or has wanted to.
	stopped bool
	// strayCommand means that it restarted while a command was on its way. One block in sixteen has the
	// sequence number that it then expects, so the command may have run, with no objects to act on.
	strayCommand bool
	// excuses are what the outage explains with which a connection ended.
	excuses outage.Excuses
	// allowed has the reasons for which the program has allowed a reset that is yet to come.
	allowed []string
}

// found returns what still holds once a new connection has told its status.
func (r remains) found(s *Status) remains {
	if len(s.Shutdowns) == 0 {
		r.allowed = nil
		r.excuses = outage.Excuses{Watchdog: r.excuses.Watchdog && s.Configured}
	}
	return r
}

// inUse returns what still holds while a run has the MCU.
func (r remains) inUse() remains {
	return remains{working: r.working, excuses: outage.Excuses{Watchdog: r.excuses.Watchdog}}
}

// excusesFor returns what outages explain of a connection's first shutdown. A watchdog that an
// earlier connection has left running is nobody's fault until a run has applied its configuration.
func (r remains) excusesFor(s *Status, elsewhere []outage.Outage) outage.Excuses {
	excuses := s.History.Excuses(elsewhere)
	if done := s.Setup.Done; done.IsZero() || !s.History.From.After(done.Add(outage.Aftermath)) {
		return excuses.Or(r.excuses)
	}
	return excuses
}

// after returns the remains of a connection that is given up.
func (r remains) after(s *Status, elsewhere []outage.Outage) remains {
	next := r
	next.working = r.working || s.Setup.State == setup.Applied
	next.stopped = r.stopped || s.StoppedBlindly
	next.excuses = r.excusesFor(s, elsewhere)
	if s.Setup.State == setup.PartlySent {
		next.unusable = errHalfConfigured
	}
	if s.End == Restarted {
		next.working, next.excuses, next.strayCommand = false, outage.Excuses{}, r.strayCommand || s.Unacknowledged
	}
	return next
}

// recovered returns the remains of an MCU that has been reset, or only cleared. The link may have been lost
// just before a reset, so what explains a shutdown holds until the next connection finds none.
func (r remains) recovered(cleared bool) remains {
	if cleared {
		return remains{}
	}
	return remains{stopped: r.stopped, strayCommand: r.strayCommand, excuses: r.excuses}
}
