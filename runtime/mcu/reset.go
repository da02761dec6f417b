package mcu

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/supervise"
	"github.com/kgen-project/kgen/runtime/transport"
)

const (
	// resetSilence, with a few retransmit timeouts, is how long a CAN node must say nothing to count
	// as restarted. It gives no other sign, as it has forgotten its id. Any other MCU does, so it gets
	// all the tries that the link makes before it gives up.
	resetSilence = time.Second
	// resetPatience is how long an MCU may go on answering after it has acknowledged reset.
	resetPatience = 3 * time.Second
	// resetProbe is how long the MCU gets to show that it hears, before the reset is sent all the same.
	resetProbe = time.Second
	// lastBreath is how long after the reset was sent a response may still be one from before it.
	lastBreath = 500 * time.Millisecond
	// resetPoll is how often the link is looked at for silence.
	resetPoll = 50 * time.Millisecond
)

var errCannotReset = fmt.Errorf("%w: this firmware has neither reset nor config_reset; switch the board off and on, "+
	"or give its serial address the option reset=dtr", errors.ErrUnsupported)

// Reset restarts the MCU, also one that is shut down, and closes the connection. It returns once
// the MCU has restarted. To close the link or to fall silent counts as that only for an MCU which
// has answered just before. Dial again to go on.
//
// It sends reset or, to firmware that lacks it, emergency_stop and config_reset. If the address
// that was dialled has the option reset=, it uses the modem lines instead, which also works after
// the connection has ended. Commands that are still queued may never be sent: call [Conn.Flush] first.
//
// If the firmware cannot be reset, the error wraps [errors.ErrUnsupported], and the connection
// goes on. A USB-to-CAN bridge takes its whole bus down, so reset it after the other nodes.
func (c *Conn) Reset(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r := newResetter(c)
	if transport.CanReset(c.address) {
		closeErr := r.close(ErrRestarted)
		return errors.Join(transport.Reset(ctx, c.address), closeErr)
	}
	if err := r.begin(); err != nil {
		return err
	}
	if err := r.restart(ctx); err != nil {
		return errors.Join(fmt.Errorf("reset the MCU: %w", err), r.close(ErrClosed))
	}
	return r.close(ErrRestarted)
}

// canReset reports whether Reset has a way to restart this MCU.
func canReset(c *Conn) bool { return newResetter(c).commands != nil || transport.CanReset(c.address) }

// A resetter takes a connection through the steps of one reset.
type resetter struct {
	conn     *Conn
	commands []*message // those that restart this firmware; nil if it has none

	heard bool          // the MCU answered just before the commands were sent
	sent  time.Duration // when that was
}

func newResetter(c *Conn) *resetter {
	reset := c.messages.bare(catalog.Reset)
	stop, configReset := c.messages.bare(catalog.EmergencyStop), c.messages.bare(catalog.ConfigReset)
	switch {
	case reset != nil:
		return &resetter{conn: c, commands: []*message{reset}}
	case stop != nil && configReset != nil:
		return &resetter{conn: c, commands: []*message{stop, configReset}}
	}
	return &resetter{conn: c}
}

// stopsFirst reports whether the MCU has to be shut down for its reset.
func (r *resetter) stopsFirst() bool { return r.commands[0].role == catalog.EmergencyStop }

// begin tells the connection what is coming, or returns why the commands cannot be sent.
func (r *resetter) begin() error {
	c := r.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.err != nil:
		return fmt.Errorf("cannot reset the MCU: %w", c.err)
	case r.commands == nil:
		return errCannotReset
	case chip.IsCANBridge(c.Dictionary()):
		c.log.add(slog.LevelWarn, supervise.BridgeWarning)
	}
	c.shutdowns.resetting = r.stopsFirst()
	// From here on silence is a sign of the restart, and no fault. A board may take a while to start.
	c.stopIfSilent = false
	c.limitSilenceLocked(max(c.silenceLimit, link.Silence))
	return nil
}

// restart sends the commands, and waits for a sign that they have worked.
func (r *resetter) restart(ctx context.Context) error {
	c := r.conn
	r.probe(ctx)
	queue := c.NewQueue(len(r.commands)) // the program's queues may be held for their clocks
	for _, m := range r.commands {
		err := c.With(Options{Queue: queue}).Send(ctx, codec.Untyped{Message: m.Message})
		if errors.Is(err, ErrRestarted) {
			return nil
		} else if err != nil {
			return err
		}
	}

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if _, onCAN := c.Dictionary().Text("CANBUS_FREQUENCY"); onCAN && r.heard {
		go func() { cancel(r.awaitSilence(ctx)) }()
	}

	// Most firmware restarts without an ack, and then this ends with the connection.
	err := queue.Flush(ctx)
	if r.stopsFirst() && err == nil && c.ShutdownErr() == nil {
		return nil // a PRU forgets its configuration without a restart
	}
	select {
	case <-c.Done():
	case <-ctx.Done():
	case <-time.After(resetPatience):
		return errors.New("it took the command, but goes on running; switch it off and on")
	}
	switch ended := c.Err(); {
	case ended != nil:
		return r.judge(ended)
	case errors.Is(context.Cause(ctx), ErrSilent):
		return nil
	}
	return ctx.Err()
}

// probe lets the MCU show, just before its reset, that it hears.
func (r *resetter) probe(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, resetProbe)
	defer cancel()
	c := r.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pingYielding(ctx)
	r.heard, r.sent = ctx.Err() == nil && c.err == nil, c.now()
}

// judge returns nil if the way in which the connection has ended is a sign of a restart.
func (r *resetter) judge(ended error) error {
	c := r.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case errors.Is(ended, ErrRestarted):
		return nil
	case errors.Is(ended, ErrSilent) && c.clock.heard > r.sent+lastBreath:
		return fmt.Errorf("%w: it still talks, but has not taken the command; check the wire towards it", ErrSilent)
	case errors.Is(ended, ErrClosed):
		return ended
	case !r.heard && c.traffic.link.Progress() <= r.sent:
		return fmt.Errorf("the command may not have arrived: %w", ended)
	}
	return nil
}

// awaitSilence returns ErrSilent once nothing has been received for a while, or nil when ctx ends.
func (r *resetter) awaitSilence(ctx context.Context) error {
	before := r.conn.Stats()
	limit := resetSilence + 4*before.Timeout
	received, since := before.BytesReceived, time.Now()
	for poll := time.Tick(resetPoll); time.Since(since) < limit; {
		select {
		case <-ctx.Done():
			return nil
		case <-poll:
		}
		if now := r.conn.Stats().BytesReceived; now != received {
			received, since = now, time.Now()
		}
	}
	return ErrSilent
}

// close ends the connection for this reason, unless it has ended, and releases the port.
func (r *resetter) close(reason error) error {
	c := r.conn
	c.mu.Lock()
	c.endLocked(reason)
	c.mu.Unlock()
	return withoutUnacknowledged(c.Close())
}

// withoutUnacknowledged returns the rest of what Close has returned.
func withoutUnacknowledged(err error) error {
	var rest []error
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, part := range joined.Unwrap() {
			rest = append(rest, withoutUnacknowledged(part))
		}
		return errors.Join(rest...)
	}
	if errors.As(err, new(*UnacknowledgedError)) {
		return nil
	}
	return err
}
