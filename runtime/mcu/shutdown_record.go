package mcu

import (
	"slices"

	"github.com/kgen-project/kgen/runtime/internal/halt"
)

// A shutdownRecord keeps the shutdowns and emergency stops of one connection, also after they
// have been cleared. It is written as they happen, so unlike a handler it is never behind.
type shutdownRecord struct {
	// seen has the first shutdown for each reason, and the latest, whose reason may be yet to come.
	seen []*halt.Shutdown
	// first is closed when seen gets its first entry.
	first chan struct{}

	// resetting means that Reset has stopped the MCU, as config_reset needs. That is no fault.
	resetting bool
	// asked means that the program has called for an emergency stop.
	asked bool
	// bySupervisor is the shutdown that a supervisor's stop was to cause, if any.
	bySupervisor *halt.Shutdown
}

func (r *shutdownRecord) add(s *halt.Shutdown) {
	if r.isStepOfReset(s.Reason) || slices.Contains(r.seen, s) {
		return
	}
	if len(r.seen) == 0 {
		close(r.first)
	}
	if last := len(r.seen) - 1; last > 0 {
		sameReason := func(earlier *halt.Shutdown) bool { return earlier.Reason == r.seen[last].Reason }
		if slices.ContainsFunc(r.seen[:last], sameReason) {
			r.seen = r.seen[:last]
		}
	}
	r.seen = append(r.seen, s)
}

// isStepOfReset judges by the reason, since firmware that was shut down already answers a stop
// with the earlier one.
func (r *shutdownRecord) isStepOfReset(reason string) bool { return r.resetting && mayBeStop(reason) }

// has reports whether a shutdown for this reason can be one of this connection's. The reason of a
// stop, or of a shutdown whose message was lost, may have been replaced since.
func (r *shutdownRecord) has(reason string) bool {
	return r.isStepOfReset(reason) ||
		slices.ContainsFunc(r.seen, func(s *halt.Shutdown) bool { return s.Reason == reason || mayBeStop(reason) })
}

// mayBeStop reports whether a reason is that of an emergency stop, or unknown.
func mayBeStop(reason string) bool { return reason == "" || halt.IsStop(reason) }
