package mcu

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/internal/supervise"
)

const (
	// machineSilence is the silence limit of a board on which others depend.
	machineSilence = time.Second
	// lastCommandsPatience is how long the last commands of a run get to arrive.
	lastCommandsPatience = time.Second
)

// A board is what a connection offers a supervisor. [supervise.Board] describes the methods.
type board struct{ *Conn }

func (b board) Traits() supervise.Traits {
	return supervise.Traits{Version: b.Dictionary().Version, CanReset: canReset(b.Conn), Bridge: chip.IsCANBridge(b.Dictionary())}
}

func (b board) Halted() <-chan struct{} { return b.shutdowns.first }

func (b board) Status() supervise.Status {
	progress := b.config.setup.Progress()
	b.mu.Lock()
	defer b.mu.Unlock()
	s := supervise.Status{
		End: endOf(b.err), Err: b.err, StopAsked: b.shutdowns.asked, History: b.outages.History(),
		StoppedBlindly: b.port.lastWord != nil, Configured: b.restarts.configured, Setup: progress,
	}
	b.traffic.link.Unacknowledged(func(g tag) {
		s.Unacknowledged = s.Unacknowledged || g.ticket != 0 && g.kind == halt.Ordinary
	})
	for _, seen := range b.shutdowns.seen {
		shutdown := supervise.Shutdown{
			Err: shutdownError(seen), Reason: seen.Reason, Ours: seen == b.shutdowns.bySupervisor,
			Unconfirmed: b.traffic.halt.Ahead() == seen && b.traffic.halt.Known() == nil,
		}
		if shutdown.Unconfirmed {
			shutdown.Err = fmt.Errorf("the emergency stop may not have arrived; if it has, %w", shutdown.Err)
		}
		s.Shutdowns = append(s.Shutdowns, shutdown)
	}
	return s
}

func endOf(err error) supervise.End {
	switch {
	case err == nil:
		return supervise.Open
	case errors.Is(err, ErrClosed):
		return supervise.Closed
	case errors.Is(err, ErrRestarted):
		return supervise.Restarted
	}
	return supervise.Lost
}

func (b board) Join() error {
	if b.messages.bare(catalog.EmergencyStop) == nil {
		return fmt.Errorf("it cannot be stopped with the other boards: %w", errCannotStop)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stopIfSilent = true
	if !b.silenceChosen {
		b.limitSilenceLocked(machineSilence)
	}
	return nil
}

func (b board) Stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	machine := &b.traffic.halt
	if b.err != nil || machine.Ahead() != nil || b.shutdowns.bySupervisor != nil && !machine.Firmware.Announces {
		return
	}
	running := !machine.MayRefuse()
	cause := machine.Stop()
	if running {
		b.shutdowns.bySupervisor = cause
	}
	stop := b.messages.bare(catalog.EmergencyStop)
	b.stopYielding(cause, stop, stop.encodeBare())
}

func (b board) Finish(ctx context.Context) error {
	cutShort := safety.Of(b.Conn).Finish(ctx)
	ctx, cancel := context.WithTimeout(ctx, lastCommandsPatience)
	defer cancel()
	if err := b.Flush(ctx); cutShort == nil && err != nil && !b.endedWithAllConfirmed() {
		return fmt.Errorf("wait for the last commands: %w", err)
	}
	return cutShort
}

func (b board) Leave() { b.leaveDevices() }

// endedWithAllConfirmed reports whether the connection has ended with no command of the
// program's lost or in doubt. It is also true if the program has closed the connection, since
// Close has then reported any loss.
func (b board) endedWithAllConfirmed() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	t := b.traffic
	return b.closed || b.err != nil && t.unacknowledged() == 0 && !t.halt.InDoubt(t.halt.All())
}

func (b board) Inquire(ctx context.Context) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.awaitStopsYielding(context.WithoutCancel(ctx)); err != nil { // the silence limit bounds that
		return err
	}
	err := b.askYielding(ctx, b.messages.stateQuery, nil) // the reader takes the state from the answer
	switch {
	case errors.Is(err, errNoSuchQuery):
		return b.err
	case err != nil || b.traffic.halt.Ahead() == nil:
		return err
	}
	return b.learnReasonYielding(ctx)
}

func (b board) Clear(ctx context.Context) error {
	if b.ShutdownErr() == nil {
		return b.Err()
	}
	m := b.messages.bare(catalog.ClearShutdown)
	if m == nil {
		return errCannotReset
	}
	queue := b.NewQueue(1) // one of the program's would tell of what the shutdown has cost it
	if err := b.With(Options{Queue: queue}).Send(ctx, codec.Untyped{Message: m.Message}); err != nil {
		return err
	}
	return queue.Flush(ctx)
}
