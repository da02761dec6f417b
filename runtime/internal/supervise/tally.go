package supervise

import (
	"slices"
	"sync"
	"time"
)

// A State is what a supervisor is doing.
type State string

// The states.
const (
	Connecting State = "connecting"
	Resetting  State = "resetting"
	Running    State = "running"
	Stopping   State = "stopping"
	Ended      State = "ended"
)

// A Report is the state of a supervisor, and what it has been through.
type Report struct {
	State   State
	Since   time.Time
	Runs    int
	Failure error // the latest
	Boards  []Counts
}

// Counts are those of one board.
type Counts struct{ Connections, FailedDials, Restarts, LostLinks, Shutdowns, Resets int }

// A Tally holds a supervisor's report for other goroutines to read. The zero Tally is empty.
type Tally struct {
	mu     sync.Mutex
	report Report
}

// Report returns a copy of the report.
func (t *Tally) Report() Report {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.report
	r.Boards = slices.Clone(r.Boards)
	return r
}

func (t *Tally) change(f func(*Report)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f(&t.report)
}

func (t *Tally) enter(state State) {
	t.change(func(r *Report) {
		if r.State != state {
			r.State, r.Since = state, time.Now()
		}
	})
}

func (t *Tally) fail(err error) { t.change(func(r *Report) { r.Failure = err }) }

func (t *Tally) count(s *seat, f func(*Counts)) { t.change(func(r *Report) { f(&r.Boards[s.number]) }) }
