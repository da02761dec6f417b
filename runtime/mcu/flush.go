package mcu

import "context"

// An account follows the commands of one queue, or of all, until they are done with.
type account struct {
	unfinished  int // queued or in flight
	unconfirmed int // acknowledged since the MCU last said that it is not shut down
	loss        loss
}

// A loss is the commands that a shutdown swallowed. It is forgotten once it has
// been reported and the MCU has recovered.
type loss struct {
	commands   int
	discarded  int // of those, the ones that were never sent and that Close has to tell of
	cause      *ShutdownError
	reported   bool
	recoveries uint64 // the connection's count, when it happened
}

func (l *loss) age(recoveries uint64) {
	if l.reported && l.recoveries != recoveries {
		*l = loss{}
	}
}

func (l *loss) add(n int, cause *ShutdownError, recoveries uint64) {
	l.age(recoveries)
	l.commands, l.cause, l.reported, l.recoveries = l.commands+n, cause, false, recoveries
}

// report returns the loss as an error, if there is one.
func (l *loss) report(recoveries uint64) error {
	if l.age(recoveries); l.commands == 0 {
		return nil
	}
	l.reported, l.discarded = true, 0
	err := l.cause.clone()
	err.Commands = l.commands
	return err
}

type flushes struct {
	account          // of all queues
	ticket    uint64 // of the latest command
	flushing  []*waiter
	congested []*Queue // those with blocked senders
}

// Flush waits until the MCU has acknowledged every command that was queued before
// the call, in any queue, including those that are held for their clock. Since
// a shutdown's own message can be lost, it then asks the MCU whether there was one.
//
// If a shutdown swallowed any of them, or made the connection discard them, the
// error is a [*ShutdownError] that counts them. Flush goes on returning that until
// the shutdown has been cleared, and at least once.
func (c *Conn) Flush(ctx context.Context) error { return c.flush(ctx, &c.account) }

// Flush is [Conn.Flush] for the commands of q alone.
func (q *Queue) Flush(ctx context.Context) error { return q.conn.flush(ctx, &q.account) }

func (c *Conn) flush(ctx context.Context, a *account) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return c.err
	}
	if a.unfinished > 0 {
		w := c.newWaiter()
		w.account, w.ticket, w.remaining = a, c.ticket, a.unfinished
		c.flushing = append(c.flushing, w)
		if woken, err := c.sleep(ctx, w); err != nil {
			if !woken {
				c.flushing = without(c.flushing, w)
			}
			return err
		}
	}
	if err := a.loss.report(c.recoveries); err != nil {
		return err
	}
	if a.unconfirmed > 0 || c.stopRan && c.stateQuery != "" {
		c.mu.Unlock()
		err := c.ask(ctx, c.stateQuery, nil) // noteState reads the answer as it arrives
		c.mu.Lock()
		if err != nil {
			return err
		}
	}
	return a.loss.report(c.recoveries)
}

// finish accounts for a command that was acknowledged or will never be sent.
func (c *Conn) finish(t tag, swallowedBy *ShutdownError) {
	if t.ticket == 0 {
		return
	}
	for _, a := range [...]*account{&c.account, &t.queue.account} {
		a.unfinished--
		switch {
		case t.query != nil && !t.late: // it has its own error
		case swallowedBy != nil:
			a.loss.add(1, swallowedBy, c.recoveries)
		case c.stateQuery != "" && t.role != emergencyStop:
			if a.unconfirmed++; a.unconfirmed == 1 {
				c.doubted = append(c.doubted, a)
			}
		}
	}
	for i := 0; i < len(c.flushing); i++ {
		w := c.flushing[i]
		if t.ticket > w.ticket || w.account != &c.account && w.account != &t.queue.account {
			continue
		}
		if w.remaining--; w.remaining == 0 {
			c.flushing = without(c.flushing, w)
			i--
			w.wake(w.account.loss.report(c.recoveries))
		}
	}
}
