package supervise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/outage"
)

// lastExchange is how long an MCU gets to answer, once a run or the supervisor's context has ended.
const lastExchange = time.Second

// A machine is the state of one call of [Run]. Only that call's goroutine changes it.
type machine struct {
	Program
	seats   []*seat
	strikes strikes

	arrivals   chan arrival  // from the goroutines that dial
	departures chan struct{} // a connection has ended
	attendants sync.WaitGroup
}

// A seat is the place of one board in the machine, which one connection after another takes.
type seat struct {
	number  int
	log     *slog.Logger
	backoff backoff
	remains remains

	// retired is the connection of the last run, once that is closed. The program may still call it.
	retired Board

	pause   time.Duration // before the next dial
	dialing bool
	hangUp  context.CancelFunc // ends the context of the latest dial

	connection
}

// A connection is what a seat knows of its present one.
type connection struct {
	board  Board  // nil while there is none
	status Status // as it was last read
	// counted is how many of its shutdowns the tally has.
	counted int
	// used means that a run has had it, so no other can. That run lasted for ran.
	used bool
	ran  time.Duration
}

// Run supervises a program, until the result of a run is final or ctx ends.
func Run(ctx context.Context, p Program) (err error) {
	m := &machine{Program: p, arrivals: make(chan arrival, len(p.Dials)), departures: make(chan struct{}, 1)}
	for number := range p.Dials {
		s := &seat{number: number, log: p.Log, backoff: backoff{shortest: p.ShortestPause, longest: p.LongestPause}}
		if len(p.Dials) > 1 {
			s.log = p.Log.With("board", number)
		}
		s.log.InfoContext(ctx, "waiting for the MCU")
		m.seats = append(m.seats, s)
	}
	m.Tally.change(func(r *Report) { *r = Report{Boards: make([]Counts, len(p.Dials))} })
	defer func() {
		m.dismiss()
		m.Tally.fail(cmp.Or(err, m.Tally.Report().Failure))
		m.Tally.enter(Ended)
	}()
	for {
		if err := m.gather(ctx); err != nil {
			return err
		}
		if again, err := m.serve(ctx); !again {
			return err
		}
	}
}

// each calls f for all these seats at once, and returns what it returned.
func each(seats []*seat, f func(*seat) error) []error {
	errs := make([]error, len(seats))
	var calls sync.WaitGroup
	for i, s := range seats {
		calls.Go(func() { errs[i] = f(s) })
	}
	calls.Wait()
	return errs
}

// named returns err with the number of its board, if the machine has several.
func (m *machine) named(s *seat, err error) error {
	if err == nil || len(m.seats) == 1 {
		return err
	}
	return fmt.Errorf("board %d: %w", s.number, err)
}

// join is [errors.Join], but returns a lone error as it is.
func join(errs ...error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	if len(errs) == 1 {
		return errs[0]
	}
	return errors.Join(errs...)
}

// refresh reads the status of each connection.
func (m *machine) refresh() {
	for _, s := range m.seats {
		if s.board != nil {
			s.status = s.board.Status()
		}
		for ; s.counted < len(s.status.Shutdowns); s.counted++ {
			if shutdown := s.status.Shutdowns[s.counted]; m.evidence(s, true).explain(s.counted) != byOurStop {
				m.Tally.count(s, func(c *Counts) { c.Shutdowns++ })
				m.Tally.fail(m.named(s, shutdown.Err))
			}
		}
	}
}

func (m *machine) evidence(s *seat, inquired bool) evidence {
	return evidence{status: &s.status, before: s.remains, elsewhere: m.outagesBeside(s), inquired: inquired}
}

func (m *machine) outagesBeside(s *seat) (outages []outage.Outage) {
	for _, other := range m.seats {
		if other != s {
			outages = append(outages, other.status.History.Outages...)
		}
	}
	return outages
}

// shutdowns returns the error of each board's first shutdown that is wanted, the earliest first.
func (m *machine) shutdowns(inquired bool, wanted func(*seat, Shutdown, explanation) bool) error {
	type finding struct {
		err error
		// from is the earliest time at which the shutdown can have come. It is zero for those that
		// were found on connecting. Among those an emergency stop is listed last, since it has
		// probably followed from another.
		from time.Time
		stop bool
	}
	var found []finding
	for _, s := range m.seats {
		for i, shutdown := range s.status.Shutdowns {
			if wanted(s, shutdown, m.evidence(s, inquired).explain(i)) {
				found = append(found, finding{m.named(s, shutdown.Err), s.status.History.From, halt.IsStop(shutdown.Reason)})
				break
			}
		}
	}
	slices.SortStableFunc(found, func(a, b finding) int {
		if order := a.from.Compare(b.from); order != 0 || a.stop == b.stop {
			return order
		} else if a.stop {
			return 1
		}
		return -1
	})
	errs := make([]error, len(found))
	for i, f := range found {
		errs[i] = f.err
	}
	return join(errs...)
}

// unreached tells of the boards that a machine of several may have left running when it stopped.
func (m *machine) unreached() error {
	var errs []error
	for _, s := range m.seats {
		seen := s.status.Shutdowns
		lost := len(seen) == 0 && (s.status.End == Lost || s.board == nil && s.remains.working)
		if len(m.seats) > 1 && (lost || len(seen) > 0 && seen[0].Ours && seen[0].Unconfirmed) {
			errs = append(errs, m.named(s, errors.New("it does not answer, and may not have stopped")))
		}
	}
	return join(errs...)
}

// forbidding returns the shutdowns that no reset may end, or nil.
func (m *machine) forbidding(ctx context.Context, inquired bool) error {
	m.refresh()
	forbidden := m.shutdowns(inquired, func(s *seat, shutdown Shutdown, why explanation) bool {
		switch {
		case why != unexplained && (why != byOutage || m.strikes.tolerate()):
			return false
		case ctx.Err() != nil:
			return true
		case slices.Contains(s.remains.allowed, shutdown.Reason):
			return false
		case !m.Allows(shutdown.Err):
			return true
		}
		s.remains.allowed = append(s.remains.allowed, shutdown.Reason)
		return false
	})
	if forbidden == nil {
		return nil
	}
	return join(forbidden, m.unreached())
}

// interrupted returns the error of ctx, which has ended, with the last failure if that says more. It first
// ends the shutdowns that are only the supervisor's own, which would keep the next program from starting.
// Their outputs stay in the safe state.
func (m *machine) interrupted(ctx context.Context, failure error) error {
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastExchange)
	defer cancel()
	each(m.seats, func(s *seat) error {
		if s.board == nil || len(s.status.Shutdowns) != 1 || s.board.Inquire(last) != nil {
			return nil
		}
		status := s.board.Status()
		if (evidence{status: &status, before: s.remains, inquired: true}).explain(0) != byOurStop {
			return nil
		}
		return s.board.Clear(last) // if that fails, the board stays shut down, which is safe
	})
	switch {
	case failure == nil:
		return ctx.Err()
	case errors.Is(failure, ctx.Err()):
		return failure
	}
	return fmt.Errorf("%w; the last failure: %w", ctx.Err(), failure)
}
