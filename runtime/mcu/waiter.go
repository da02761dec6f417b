package mcu

import "context"

// A waiter is a call that is blocked. Waiters are reused, so that blocking
// allocates nothing.
type waiter struct {
	signal chan struct{}
	woken  bool
	err    error

	commands []command // of a blocked sender

	// Of a Flush: it waits for remaining commands, of this account, up to this ticket.
	account   *account
	ticket    uint64
	remaining int
}

func (c *Conn) newWaiter() *waiter {
	if n := len(c.idleWaiters); n > 0 {
		w := c.idleWaiters[n-1]
		c.idleWaiters = c.idleWaiters[:n-1]
		return w
	}
	return &waiter{signal: make(chan struct{}, 1)}
}

// wake ends the wait. The caller takes w off the list that it is on.
func (w *waiter) wake(err error) {
	w.woken, w.err = true, err
	w.signal <- struct{}{}
}

// sleep releases the lock until w is woken, or ctx or the connection ends. Unless
// it was woken, the caller takes w off its list, before it releases the lock again.
func (c *Conn) sleep(ctx context.Context, w *waiter) (woken bool, err error) {
	c.mu.Unlock()
	signalled := false
	select {
	case <-w.signal:
		signalled = true
	case <-ctx.Done():
	case <-c.done:
	}
	c.mu.Lock()

	woken, err = w.woken, w.err
	switch {
	case woken && !signalled:
		<-w.signal
	case woken:
	case c.err != nil:
		err = c.err
	default:
		err = ctx.Err()
	}
	*w = waiter{signal: w.signal, commands: w.commands[:0]}
	c.idleWaiters = append(c.idleWaiters, w)
	return woken, err
}
