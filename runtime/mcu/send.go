package mcu

import (
	"context"

	"github.com/kgen-project/kgen/runtime/internal/link"
)

type command = link.Command[tag]

// A tag is what the connection must remember of a command until its ack.
type tag struct {
	ticket uint64 // its place among all of the program's commands; 0 for the connection's own
	queue  *Queue
	query  *query // if it is one
	role   role
	timed  bool // it has a clock
	late   bool // it is no query, yet causes a late response
}

// fill makes c carry cmd.
func fill(c *command, cmd []byte, r role, opts *Options) {
	c.Len = uint8(copy(c.Data[:], cmd))
	c.MinClock, c.ReqClock, c.Background = opts.MinClock, opts.ReqClock, opts.Background
	c.Tag.role, c.Tag.timed = r, opts.MinClock|opts.ReqClock != 0
	// What follows a shutdown in its block is lost, and what precedes a
	// clear_shutdown is refused: alone, there is no doubt which commands ran.
	c.Alone = r == emergencyStop || r == clearShutdown
}

// SendEncoded queues one command, given as the results of its Append. It blocks,
// until ctx ends, while the queue is full. If it returns an error, the command is
// never sent.
//
// An emergency stop ignores the options, and a ctx that has ended: it overtakes
// everything that has not been sent.
//
// Generated code calls SendEncoded; programs call the generated method.
func (c Client) SendEncoded(ctx context.Context, cmd []byte, encodeErr error) error {
	conn := c.conn
	if encodeErr != nil {
		return c.opts.Batch.spoil(encodeErr)
	}
	if conn == nil {
		return errUnbound
	}
	m, oid, err := conn.checkCommand(cmd)
	if err != nil {
		return c.opts.Batch.spoil(err)
	}
	var q *Queue
	if m.role == emergencyStop {
		q, c.opts = conn.control, Options{}
	} else if q, err = c.queue(); err != nil {
		return c.opts.Batch.spoil(err)
	} else if err := ctx.Err(); err != nil {
		return c.opts.Batch.spoil(err)
	}
	var one [1]command
	fill(&one[0], cmd, m.role, &c.opts)

	conn.mu.Lock()
	defer conn.mu.Unlock()
	if m.query.late {
		one[0].Tag.late, one[0].Alone = true, true
	}
	switch b := c.opts.Batch; {
	case b != nil:
		b.commands = append(b.commands, one[0])
		return conn.err
	case m.role == emergencyStop && conn.err == nil:
		conn.noteStop()
	case m.query.late:
		if err := conn.awaitLateKey(ctx, m.query.key(m, oid)); err != nil {
			return err
		}
	}
	return conn.enqueue(ctx, q, one[:])
}
