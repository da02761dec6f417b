package mcu

import (
	"context"

	"github.com/kgen-project/kgen/internal/catalog"
)

// SendEncoded queues one command, given as the results of its Append. It blocks,
// until ctx ends, while the queue is full. If it returns an error, the command is
// never sent.
//
// An emergency stop ignores the options, and a ctx that has ended: it overtakes
// everything that has not been sent.
//
// Generated code calls SendEncoded; programs call the generated method.
func (c Client) SendEncoded(ctx context.Context, cmd []byte, encodeErr error) error {
	conn, batch := c.conn, c.opts.Batch
	if encodeErr != nil {
		return batch.spoil(encodeErr)
	}
	if conn == nil {
		return errUnbound
	}
	m, oid, err := conn.messages.check(cmd)
	if err != nil {
		return batch.spoil(err)
	}
	if m.role == catalog.EmergencyStop {
		conn.mu.Lock()
		defer conn.mu.Unlock()
		return conn.askStopYielding(m, cmd)
	}
	q, err := c.queue()
	if err == nil {
		err = ctx.Err()
	}
	if err != nil {
		return batch.spoil(err)
	}

	conn.mu.Lock()
	defer conn.mu.Unlock()
	var one [1]command
	p := c.pairs.of(m)
	conn.messages.fill(&one[0], cmd, m, oid, &p, &c.opts)
	if batch != nil {
		batch.commands = append(batch.commands, one[0])
		return conn.err
	}
	return conn.sendYielding(ctx, q, one[:])
}
