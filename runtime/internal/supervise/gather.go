package supervise

import (
	"context"
	"errors"
	"slices"
	"time"
)

// dialPatience bounds one dial, so that a device that stays away is logged.
const dialPatience = time.Minute

// BridgeWarning is logged before a bridge is reset.
const BridgeWarning = "resetting a USB-to-CAN bridge: its interface goes down, and every node on its bus is cut off"

type arrival struct {
	seat *seat
	Arrival
}

// gather returns nil once every seat has a connection that no run has had, to an MCU that is fit for one.
//
// No board is reset until all are there. Until then a stopped one holds its outputs in their safe state, which
// a reset does not, and a bridge keeps the way open to the nodes behind it.
func (m *machine) gather(ctx context.Context) error {
	for {
		for _, s := range m.seats {
			s.forwardStop(ctx)
		}
		if err := m.forbidding(ctx, false); err != nil {
			return err
		}
		for _, s := range m.seats {
			m.attend(ctx, s)
		}
		var err error
		switch due := slices.DeleteFunc(slices.Clone(m.seats), func(s *seat) bool { return s.reasonToReset() == nil }); {
		case slices.ContainsFunc(m.seats, func(s *seat) bool { return s.dialing }):
			m.Tally.enter(Connecting)
			err = m.await(ctx)
		case ctx.Err() != nil:
			return m.interrupted(ctx, m.Tally.Report().Failure)
		case len(due) > 0:
			m.Tally.enter(Resetting)
			err = m.reset(ctx, due)
		default:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// forwardStop delivers an emergency stop that the program has called for on a connection which was closed already.
func (s *seat) forwardStop(ctx context.Context) {
	if s.retired != nil && s.board != nil && s.retired.Status().StopAsked {
		s.retired = nil
		_ = s.board.EmergencyStop(ctx) // the status tells of the stop, and whether it has arrived
	}
}

// attend gives up a connection that is of no more use, and dials for a seat that has none.
func (m *machine) attend(ctx context.Context, s *seat) {
	if s.board != nil && (s.status.End != Open || s.used && s.reasonToReset() == nil) {
		m.vacate(ctx, s, s.status.trouble())
	}
	if s.board == nil && !s.dialing {
		s.connection = connection{} // a shutdown that a failed dial saw has been judged
		if ctx.Err() == nil {
			m.dial(ctx, s)
		}
	}
}

// reasonToReset returns why the seat's MCU is not fit for a run, or nil.
func (s *seat) reasonToReset() error {
	switch {
	case s.board == nil:
		return nil
	case len(s.status.Shutdowns) > 0:
		return s.status.Shutdowns[0].Err
	case errors.Is(s.remains.unusable, errHalfConfigured) && !s.board.Traits().CanReset:
		return nil // none of the configuration may have arrived, and a run is the only way to find out
	}
	return s.remains.unusable
}

// vacate closes a seat's connection, and keeps what the next one must know. The reason may be nil.
func (m *machine) vacate(ctx context.Context, s *seat, reason error) {
	s.remains = s.remains.after(&s.status, m.outagesBeside(s))
	if s.used && !s.status.StopAsked {
		s.retired = s.board
	}
	s.pause = s.backoff.afterConnection(s.ran, s.remains.working)
	m.leave(s)
	s.log.WarnContext(ctx, "will connect to the MCU again", "error", reason, "after", s.pause)
}

// leave closes a seat's connection, and counts how that had ended.
func (m *machine) leave(s *seat) {
	_ = s.board.Close() // where its error matters, serve has closed it
	s.hangUp()
	switch s.status.End {
	case Restarted:
		m.Tally.count(s, func(c *Counts) { c.Restarts++ })
		m.Tally.fail(m.named(s, s.status.Err))
	case Lost:
		m.Tally.count(s, func(c *Counts) { c.LostLinks++ })
		m.Tally.fail(m.named(s, s.status.Err))
	case Open, Closed:
	}
	s.connection = connection{}
}

// dial starts a goroutine that dials once, after the seat's pause, and then tells when the connection has ended.
func (m *machine) dial(ctx context.Context, s *seat) {
	// What a dial starts under this context may serve the connection, so it lasts until that has ended.
	ctx, cancel := context.WithCancel(ctx)
	s.dialing, s.hangUp = true, cancel
	pause := s.pause
	m.attendants.Go(func() {
		var a Arrival
		select {
		case <-ctx.Done():
		case <-time.After(pause):
			limit := time.AfterFunc(dialPatience, cancel)
			a = m.Dials[s.number](ctx)
			limit.Stop()
		}
		m.arrivals <- arrival{s, a}
		if a.Board != nil {
			<-a.Board.Done()
			select {
			case m.departures <- struct{}{}:
			default:
			}
		}
	})
}

// await returns when a dial or a connection has ended. Dials end with ctx.
func (m *machine) await(ctx context.Context) error {
	select {
	case <-m.departures:
		return nil
	case a := <-m.arrivals:
		a.seat.dialing = false
		return m.named(a.seat, m.seat(ctx, a.seat, a.Arrival))
	}
}

// seat takes the outcome of a dial. An error ends the machine.
func (m *machine) seat(ctx context.Context, s *seat, a Arrival) error {
	if a.Board == nil {
		s.hangUp()
		if a.Err == nil || a.Hopeless {
			return a.Err
		}
		s.status = Status{Shutdowns: a.Shutdowns, Configured: true}
		s.pause = s.backoff.afterFailedDial()
		m.Tally.count(s, func(c *Counts) { c.FailedDials++ })
		if ctx.Err() == nil || !errors.Is(a.Err, context.Canceled) {
			m.Tally.fail(m.named(s, a.Err))
		}
		if ctx.Err() == nil {
			s.log.WarnContext(ctx, "will connect to the MCU again", "error", a.Err, "after", s.pause)
		}
		return nil
	}
	s.connection = connection{board: a.Board, status: a.Board.Status()}
	s.remains = s.remains.found(&s.status)
	m.Tally.count(s, func(c *Counts) { c.Connections++ })
	s.log.InfoContext(ctx, "connected to the MCU", "version", a.Board.Traits().Version)
	if len(m.seats) == 1 {
		return nil
	}
	if err := a.Board.Join(); err != nil {
		return err
	}
	if s.remains.stopped && s.status.Configured {
		a.Board.Stop() // it may have been out of reach when the machine stopped
	}
	return nil
}

// reset makes these seats' MCUs fit for a run, unless a shutdown forbids it. A reset would wipe one out, so
// every MCU is asked just before, and one that comes meanwhile is still returned.
func (m *machine) reset(ctx context.Context, due []*seat) error {
	failures := each(m.seats, func(s *seat) error { return s.board.Inquire(ctx) })
	allAnswered := errors.Join(failures...) == nil
	if err := m.forbidding(ctx, allAnswered); err != nil || ctx.Err() != nil {
		return err
	}
	if !allAnswered {
		for i, s := range m.seats {
			if failures[i] != nil {
				m.vacate(ctx, s, failures[i])
			}
		}
		return nil
	}
	// A bridge waits for a later turn, when the nodes behind it have been reset and have come back.
	isBridge := func(s *seat) bool { return s.board.Traits().Bridge }
	if nodes := slices.DeleteFunc(slices.Clone(due), isBridge); len(nodes) > 0 {
		return m.resetTogether(ctx, nodes)
	}
	err := m.resetTogether(ctx, due)
	for _, s := range m.seats {
		if err == nil && s.board != nil {
			m.vacate(ctx, s, errors.New("a bridge has been reset"))
		}
	}
	return err
}

func (m *machine) resetTogether(ctx context.Context, due []*seat) error {
	reasons := make([]error, len(due))
	for i, s := range due {
		reasons[i] = s.reasonToReset()
		s.log.WarnContext(ctx, "resetting the MCU", "reason", reasons[i])
		if s.board.Traits().Bridge {
			s.log.WarnContext(ctx, BridgeWarning)
		}
	}
	failures := each(due, func(s *seat) error {
		if s.clearWillDo() {
			return s.board.Clear(ctx)
		}
		return s.board.Reset(ctx)
	})
	if err := m.forbidding(ctx, false); err != nil {
		return err
	}
	for i, s := range due {
		switch err := failures[i]; {
		case errors.Is(err, errors.ErrUnsupported):
			return m.named(s, errors.Join(reasons[i], err))
		case err != nil:
			s.remains.stopped = true // some firmware is stopped for its reset
			m.Tally.fail(m.named(s, err))
			m.vacate(ctx, s, err)
		default:
			m.Tally.count(s, func(c *Counts) { c.Resets++ })
			s.remains = s.remains.recovered(s.clearWillDo())
			s.status = Status{End: Closed, StopAsked: s.status.StopAsked} // this restart is no failure, and leaves nothing behind
			m.vacate(ctx, s, reasons[i])
		}
	}
	return nil
}

// clearWillDo reports whether the MCU cannot be reset, and only needs its shutdown ended.
func (s *seat) clearWillDo() bool {
	return !s.board.Traits().CanReset && (s.remains.unusable == nil || errors.Is(s.remains.unusable, errHalfConfigured))
}

// dismiss closes every connection, and returns when no goroutine is left.
func (m *machine) dismiss() {
	for _, s := range m.seats {
		if s.dialing {
			s.hangUp()
		}
	}
	for slices.ContainsFunc(m.seats, func(s *seat) bool { return s.dialing }) {
		a := <-m.arrivals
		a.seat.dialing, a.seat.connection = false, connection{board: a.Board}
	}
	each(m.seats, func(s *seat) error {
		if s.board != nil {
			m.leave(s)
		}
		return nil
	})
	m.attendants.Wait()
}
