package mcu

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// stopPatience is how long an emergency stop gets to arrive, where no context says so.
const stopPatience = time.Second

var errCannotStop = fmt.Errorf("%w: this firmware has no emergency_stop", errors.ErrUnsupported)

// EmergencyStop shuts the MCU down, which stops its motors and puts its outputs in their safe state, and
// returns once the MCU has confirmed that. It needs no SDK. The stop overtakes everything that has not been
// sent, and ends all calls and plans at once.
//
// The stop is sent whatever becomes of ctx, which only bounds the wait. One that has ended already allows
// a second. The MCU stays shut down until it is reset, and [Supervise] returns that shutdown. If
// the connection has ended, the error says so, and a supervisor that is dialling again passes the stop on.
func (c *Conn) EmergencyStop(ctx context.Context) error {
	m := c.messages.bare(catalog.EmergencyStop)
	if m == nil {
		return errCannotStop
	}
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), stopPatience)
		defer cancel()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.askStopYielding(m, m.encodeBare()); err != nil {
		return fmt.Errorf("the emergency stop was not sent: %w", err)
	}
	if err := c.awaitStopsYielding(ctx); err != nil {
		return fmt.Errorf("the emergency stop may not have arrived: %w", err)
	}
	if t := c.traffic; t.halt.InDoubt(&t.control.account) {
		// The message of the shutdown was lost. The MCU has stopped, but ShutdownErr should know that too.
		_ = c.confirmYielding(ctx)
	}
	return nil
}

// askStopYielding takes the program's call for an emergency stop. That is recorded even if it cannot be
// sent, so that no supervisor starts the machine again.
func (c *Conn) askStopYielding(m *message, cmd []byte) error {
	c.shutdowns.asked = c.shutdowns.asked || c.err != nil || !c.shutdowns.resetting
	if c.err != nil {
		if len(c.shutdowns.seen) == 0 {
			c.shutdowns.add(c.traffic.halt.Stop())
		}
		return c.err
	}
	c.stopYielding(c.traffic.halt.Stop(), m, cmd)
	return nil
}

// stopYielding gives up what was planned, and queues cmd, an emergency stop, ahead of everything.
func (c *Conn) stopYielding(cause *halt.Shutdown, m *message, cmd []byte) {
	t := c.traffic
	c.shutdowns.add(cause)
	t.abandon(cause)
	// If the queue of stops is full, the link has no room for those yet, and one more would add nothing.
	if t.control.hasRoom(1) {
		var stop [1]command
		c.messages.fill(&stop[0], cmd, m, 0, &pairing{}, &Options{})
		t.push(t.control, stop[:])
	}
	c.pumpYielding()
}

// awaitStopsYielding waits until the MCU has acknowledged the emergency stops that are on their way.
func (c *Conn) awaitStopsYielding(ctx context.Context) error {
	t := c.traffic
	k := t.calls.begin(nil)
	defer t.calls.end(k)
	return k.awaitAcksYielding(ctx, &t.control.account)
}

// deliverStopYielding gives an emergency stop that is on its way the time to arrive.
func (c *Conn) deliverStopYielding() {
	if c.traffic.control.account.Unfinished() > 0 {
		ctx, cancel := context.WithTimeout(context.Background(), stopPatience)
		defer cancel()
		_ = c.awaitStopsYielding(ctx) // Close counts one that has not arrived
	}
}

// leaveDevices ends the work of the devices, and returns how many moves and updates that has dropped. An
// output's safe state may have to wait for an update that has left, and then takes a lead of its own.
func (c *Conn) leaveDevices() int {
	devices, link := safety.Of(c), c.Stats()
	lead := devices.Lead(link.RTT, link.RetransmittedBytes, time.Now())
	ctx, cancel := context.WithTimeout(context.Background(), stopPatience+2*lead)
	defer cancel()
	if state, _ := devices.State(); state == safety.Halted {
		cancel() // they are safe, or out of reach
	}
	return devices.Leave(ctx, ErrClosed)
}

// lastWordLocked returns what to write to the MCU as the connection ends: an emergency stop, if one is owed
// and the MCU may still hear it.
func (c *Conn) lastWordLocked() []byte {
	silent, closed := errors.Is(c.err, ErrSilent), errors.Is(c.err, ErrClosed)
	owed := c.traffic.control.account.Unfinished() > 0 || silent && c.stopIfSilent
	m := c.messages.bare(catalog.EmergencyStop)
	if !owed || !silent && !closed || m == nil {
		return nil
	}
	return c.traffic.link.LastWord(m.encodeBare())
}
