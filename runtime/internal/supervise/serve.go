package supervise

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/setup"
)

// serve runs the program once. Unless it is to be run again, the error is the supervisor's result.
func (m *machine) serve(ctx context.Context) (again bool, err error) {
	boards := make([]Board, len(m.seats))
	for i, s := range m.seats {
		boards[i], s.used, s.retired, s.remains = s.board, true, nil, s.remains.inUse()
	}
	m.Tally.change(func(r *Report) { r.Runs++ })
	m.Tally.enter(Running)

	runCtx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	w := m.watch(cancel)
	defer w.end()
	end := ending{Result: m.Run(runCtx, boards)}
	m.refresh()
	cancel(nil)
	ran := w.soundFor()
	m.Tally.enter(Stopping)
	end.forewarned = m.troubled()
	end.otherConfig = slices.ContainsFunc(m.seats, func(s *seat) bool { return s.status.Setup.State == setup.Other })

	var cutShort error
	if end.Err == nil && !end.forewarned && ctx.Err() == nil {
		cutShort = join(each(m.seats, func(s *seat) error { return m.named(s, s.board.Finish(ctx)) })...)
	}
	each(m.seats, func(s *seat) error { s.board.Leave(); return nil })
	m.inquire(ctx)
	w.end()
	m.refresh()
	if m.troubled() || end.mayRepeat() {
		m.stopAll()
	}
	if !end.mayRepeat() {
		return false, m.conclude(ctx, end, cutShort)
	}
	m.prepareRepeat(end, ran)
	return true, nil
}

// inquire asks each MCU for a shutdown whose message was lost. One that does not answer has none to tell of.
// Among several boards it is waited for until it counts as lost, since the others must then stop.
func (m *machine) inquire(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	if len(m.seats) == 1 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, lastExchange)
		defer cancel()
	}
	each(m.seats, func(s *seat) error { return s.board.Inquire(ctx) })
}

func (m *machine) troubled() bool {
	return slices.ContainsFunc(m.seats, func(s *seat) bool { return s.status.troubled() })
}

// stopAll sends every board an emergency stop, if there are several. Any goroutine may call it during a run.
func (m *machine) stopAll() {
	if len(m.seats) > 1 {
		for _, s := range m.seats {
			s.board.Stop()
		}
	}
}

// prepareRepeat notes what a run that lasted so long has left behind.
func (m *machine) prepareRepeat(end ending, ran time.Duration) {
	var lastOutage time.Duration
	for _, s := range m.seats {
		s.ran = ran
		// The supervisor's stop explains no shutdown that a board was in already.
		s.remains.stopped = len(m.seats) > 1 && (len(s.status.Shutdowns) == 0 || s.status.Shutdowns[0].Ours)
		switch s.status.Setup.State {
		case setup.Other:
			s.remains.unusable = end.Err
			m.Tally.fail(m.named(s, end.Err))
		case setup.PartlySent:
			s.remains.unusable = errHalfConfigured
		case setup.NotApplied, setup.Applied:
		}
		for _, o := range s.status.History.Outages {
			if o.Lost || !s.status.History.To.After(o.Ended) {
				lastOutage = max(lastOutage, o.Length())
			}
		}
	}
	m.strikes.runEnded(ran - lastOutage)
}

// conclude returns the result of a run that is not to be repeated.
func (m *machine) conclude(ctx context.Context, end ending, cutShort error) error {
	shutdowns := m.shutdowns(true, func(_ *seat, _ Shutdown, why explanation) bool { return why != byOurStop })
	if shutdowns != nil {
		if errors.Is(end.Err, context.Canceled) && !end.Own {
			end.Err = nil
		}
		return join(shutdowns, end.Err, m.unreached())
	}
	errs := []error{end.Err, cutShort}
	for _, s := range m.seats {
		// If the only board is lost after the run has done all its work, that is no error. If one of
		// several is lost, it is, since the others were stopped for it.
		lost := s.status.End == Lost || s.status.End == Restarted
		if lost && (end.Err != nil || len(m.seats) > 1) && !errors.Is(join(end.Err, cutShort), s.status.Err) {
			errs = append(errs, m.named(s, s.status.Err))
		}
	}
	if ctx.Err() != nil && (!end.Own || !m.troubled()) {
		m.refresh()
		return m.interrupted(ctx, join(errs...))
	}
	if end.Err == nil {
		errs = append(errs, each(m.seats, func(s *seat) error { return m.named(s, s.board.Close()) })...)
	}
	return join(errs...)
}

// A watch acts on the trouble of any board while a run has them, whatever that run is doing.
type watch struct {
	began    time.Time
	end      func()
	mu       sync.Mutex
	troubled time.Time // when that began, or zero
}

// watch stops the machine at the first trouble, and ends the run's context with that as its cause.
func (m *machine) watch(cancel context.CancelCauseFunc) *watch {
	ended := make(chan struct{})
	var watchers sync.WaitGroup
	w := &watch{began: time.Now(), end: sync.OnceFunc(func() { close(ended); watchers.Wait() })}
	for _, s := range m.seats {
		watchers.Go(func() {
			select {
			case <-ended:
				return
			case <-s.board.Halted():
			case <-s.board.Done():
			}
			status := s.board.Status()
			w.mu.Lock()
			defer w.mu.Unlock()
			switch {
			case !w.troubled.IsZero():
			case status.troubled():
				w.troubled = time.Now()
				m.stopAll()
				m.Tally.enter(Stopping)
				cancel(m.named(s, status.trouble()))
			default: // the run has closed the connection
				cancel(m.named(s, status.Err))
			}
		})
	}
	return w
}

// soundFor returns how long the run has gone on without trouble.
func (w *watch) soundFor() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.troubled.IsZero() {
		return time.Since(w.began)
	}
	return w.troubled.Sub(w.began)
}
