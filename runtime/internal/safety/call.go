package safety

import (
	"context"
	"slices"
	"time"
)

// A Call is a goroutine inside a method of a device. Calls are used again, so that neither
// beginning nor waiting allocates.
type Call struct {
	guard     *Guard
	ctx       context.Context
	makesSafe bool
	signal    chan struct{}
	timer     *time.Timer
	cause     error // why it was cancelled; under the lock of the devices
}

// Begin starts a call that ends with its context, with [Guard.Cancel] and with a halt. It is the
// first thing that a method does.
func (g *Guard) Begin(ctx context.Context) *Call { return g.begin(ctx, false) }

// BeginSafe starts a call that [Guard.Cancel] does not end: one that makes the device safe, or
// only watches it.
func (g *Guard) BeginSafe(ctx context.Context) *Call { return g.begin(ctx, true) }

func (g *Guard) begin(ctx context.Context, makesSafe bool) *Call {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	var c *Call
	if n := len(g.idle); n > 0 {
		c, g.idle = g.idle[n-1], g.idle[:n-1]
	} else {
		c = &Call{guard: g, signal: make(chan struct{}, 1)}
	}
	c.ctx, c.makesSafe, c.cause = ctx, makesSafe, nil
	g.calls = append(g.calls, c)
	return c
}

// End finishes the call.
func (c *Call) End() {
	g := c.guard
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	i := slices.Index(g.calls, c)
	g.calls = slices.Delete(g.calls, i, i+1)
	c.ctx = nil
	g.idle = append(g.idle, c)
}

// Context returns the context with which the call began.
func (c *Call) Context() context.Context { return c.ctx }

// Err returns why the call must do no more, or nil. To rely on nil, hold the lock under which the
// device calls [Guard.Cancel].
func (c *Call) Err() error {
	if err := c.Cancelled(); err != nil {
		return err
	}
	return c.ctx.Err()
}

// Cancelled is [Call.Err], whatever has become of the context.
func (c *Call) Cancelled() error {
	c.guard.devices.mu.Lock()
	defer c.guard.devices.mu.Unlock()
	return c.cause
}

// Wait returns when [Guard.Changed] has been called since the call began or last waited, and
// sometimes sooner. If the call ends instead, it returns why.
func (c *Call) Wait() error {
	if err := c.Err(); err != nil {
		return err
	}
	select {
	case <-c.signal:
	case <-c.ctx.Done():
	}
	return c.Err()
}

// WaitAtMost is [Call.Wait] for no longer than d.
func (c *Call) WaitAtMost(d time.Duration) error {
	if c.timer == nil {
		c.timer = time.AfterFunc(d, c.wake)
	} else {
		c.timer.Reset(d)
	}
	defer c.timer.Stop()
	return c.Wait()
}

func (c *Call) cancelLocked(cause error) {
	if c.cause == nil {
		c.cause = cause
	}
	c.wake()
}

func (c *Call) wake() {
	select {
	case c.signal <- struct{}{}:
	default:
	}
}
