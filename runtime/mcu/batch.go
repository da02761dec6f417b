package mcu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
)

// A Batch collects commands that enter a queue together, all or none, so that no
// other sender's come between them. Add to it through a client whose
// [Options.Batch] is set, then call [Batch.Send] or end it with a query. Whatever takes
// commands back, such as a shutdown, keeps or drops a batch whole.
//
// Both empty the batch for reuse, whether they succeed or not. If a command could
// not be added, both fail and send nothing. One goroutine uses
// a batch at a time.
type Batch struct {
	queue    *Queue
	commands []command
	err      error // why a command could not be added
}

// NewBatch returns an empty batch for the connection's own queue.
func (c *Conn) NewBatch() *Batch { return c.traffic.general.NewBatch() }

// NewBatch returns an empty batch for q.
func (q *Queue) NewBatch() *Batch { return &Batch{queue: q} }

// Reset forgets the commands collected.
func (b *Batch) Reset() {
	if b != nil {
		b.commands, b.err = b.commands[:0], nil
	}
}

// spoil returns err, which the whole batch now fails with, if there is a batch.
func (b *Batch) spoil(err error) error {
	if b != nil && b.err == nil {
		b.err = fmt.Errorf("nothing of the batch was sent: %w", err)
	}
	return err
}

// Send queues the commands. It blocks, until ctx ends, while the queue lacks room
// for all of them; more than the queue's bound wait until it is empty.
func (b *Batch) Send(ctx context.Context) error {
	if b.queue == nil {
		return errors.New("the batch was not made by NewBatch")
	}
	defer b.Reset()
	if err := cmp.Or(b.err, ctx.Err()); err != nil {
		return err
	}
	c := b.queue.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(b.commands) == 0 {
		return c.err
	}
	return c.sendYielding(ctx, b.queue, b.commands)
}
