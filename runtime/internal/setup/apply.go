package setup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
)

// A Result is what Apply found.
type Result struct {
	Fresh     bool
	CRC       uint32
	MoveCount int
}

// A Mismatch says that the MCU has another configuration.
type Mismatch struct{ MCU, Host uint32 }

func (m *Mismatch) Error() string {
	return fmt.Sprintf("the MCU has another configuration (CRC %d, not %d), "+
		"and keeps it until Supervise, Conn.Reset or kgen reset resets it", m.MCU, m.Host)
}

// Apply configures the MCU, unless it has this configuration already, and starts it.
func (s *Setup) Apply(ctx context.Context) (Result, error) {
	s.applying.Lock()
	defer s.applying.Unlock()
	halts := s.devices.Halts()
	s.mu.Lock()
	p := s.plan
	s.mu.Unlock()
	if err := p.check(s.target.Binding().Dictionary()); err != nil {
		return Result{}, err
	}
	result, timed, err := s.configure(ctx, &p)
	if err != nil {
		return Result{}, err
	}
	s.target.Configured(p.layout(result.MoveCount))
	s.devices.Configured(p.oids)
	var restartEnds uint64
	if !result.Fresh {
		if err := s.devices.Restart(ctx); err != nil {
			return Result{}, err
		}
		restartEnds = p.restartEnds
	}
	if err := s.start(ctx, &p, timed, restartEnds); err != nil {
		return Result{}, err
	}
	if err := s.devices.Resume(halts); err != nil {
		return Result{}, err
	}
	s.started.Store(int32(p.oids))
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.progress.Done.IsZero() {
		s.progress.Done = time.Now()
	}
	return result, nil
}

// configure sends the set-up or the restart commands, whichever the MCU needs, and the start-up commands
// before the first that takes a clock. It returns the rest of those.
func (s *Setup) configure(ctx context.Context, p *plan) (result Result, timed []initCommand, err error) {
	commands, crc, err := p.configuration(s.target.Binding())
	if err != nil {
		return result, nil, fmt.Errorf("this firmware cannot be configured: %w", err)
	}
	before, err := s.target.Exchange(ctx, nil)
	switch {
	case err != nil:
		return result, nil, err
	case !before.Configured:
		s.enter(PartlySent)
	case before.CRC == crc:
		commands = p.restart
	default:
		// If the MCU has this connection's own configuration, the program has added to it since,
		// and a reset would not help.
		if s.Progress().State != Applied {
			s.enter(Other)
		}
		return result, nil, &Mismatch{MCU: before.CRC, Host: crc}
	}
	ready, timed := cutAtTimed(p.init)
	after, err := s.target.Exchange(ctx, slices.Concat(commands, ready))
	if err != nil {
		return result, nil, err
	}
	if !after.Configured || after.CRC != crc {
		return result, nil, errors.New("the MCU did not keep the configuration that was sent")
	}
	s.enter(Applied)
	return Result{Fresh: !before.Configured, CRC: crc, MoveCount: after.MoveCount}, timed, nil
}

func (s *Setup) enter(state State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.progress.State = state
}

// start sends the rest of the start-up commands. Each that takes a clock waits until all before it have
// run, so that nothing is ahead of it on the link. It returns after restartEnds, when the restart commands
// that were sent before have taken effect.
func (s *Setup) start(ctx context.Context, p *plan, rest []initCommand, restartEnds uint64) error {
	if len(rest) > 0 {
		if err := s.target.Drain(ctx); err != nil {
			return err
		}
	}
	for len(rest) > 0 {
		timed, err := s.normalize(rest[0].build(s.target.Soon()))
		if err == nil {
			err = p.checkOIDs(timed)
		}
		if err != nil {
			return err
		}
		var following []codec.Untyped
		following, rest = cutAtTimed(rest[1:])
		if _, err := s.target.Exchange(ctx, append([]codec.Untyped{timed}, following...)); err != nil {
			return err
		}
	}
	if restartEnds == 0 {
		return nil
	}
	s.target.Await(ctx, restartEnds)
	_, err := s.target.Exchange(ctx, nil) // it tells of a shutdown meanwhile
	return err
}

// cutAtTimed returns the commands before the first that takes a clock, and the rest.
func cutAtTimed(init []initCommand) (ready []codec.Untyped, rest []initCommand) {
	for len(init) > 0 && init[0].build == nil {
		ready, init = append(ready, init[0].command), init[1:]
	}
	return ready, init
}
