package mcu

import (
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/query"
)

type command = link.Command[tag]

// A tag is what the connection must remember of a command until its ack.
type tag struct {
	ticket uint64 // see halt.Command; 0 for the connection's own
	queue  *Queue
	call   *call               // the query that ends its batch, or that it is; nil for a plain send
	query  *query.Query[*call] // until it is sent, if a response to it is looked out for
	key    query.Key
	object uint16 // the oid that it names plus one, or 0
	kind   halt.Kind
	asked  bool // it is the call's query
}

// entry returns the command as the ledger knows it.
func (t *tag) entry() halt.Command {
	e := halt.Command{Ticket: t.ticket, Kind: t.kind, Asked: t.asked, Accounts: halt.Accounts{Queue: &t.queue.account}}
	if t.call != nil && !t.asked {
		e.Batch = &t.call.account
	}
	return e
}

// oid returns the object that the command names, if it names one.
func (t *tag) oid() uint8 { return uint8(t.object - 1) }

// timed reports whether c may wait for its clock.
func timed(c *command) bool { return c.MinClock|c.ReqClock != 0 }

// fill makes c carry cmd, which check has found to be an m with this oid, and which p answers.
func (ms *messages) fill(c *command, cmd []byte, m *message, oid uint32, p *pairing, opts *Options) {
	c.Len = uint8(copy(c.Data[:], cmd))
	c.MinClock, c.ReqClock, c.Background = uint64(opts.MinClock), uint64(opts.ReqClock), opts.Background
	c.Tag.kind, c.Refusable = m.kind, m.kind == halt.Ordinary
	c.Eager = opts.Eager
	if m.oid >= 0 {
		c.Tag.object = uint16(uint8(oid)) + 1
	}
	// What follows a shutdown in its block is lost, and what precedes a
	// clear_shutdown is refused: alone, there is no doubt which commands ran.
	c.Alone = m.kind == halt.Stop || m.kind == halt.Clear
	c.Move, c.Object = m.move, uint8(oid)
	if p.response == nil {
		return
	}
	c.Tag.key, c.Answer = p.key(m, oid), uint8(p.answerSize(m, cmd, oid))
	if ms.oldTransmit {
		c.Needs = uint8(p.longestAnswer())
	}
	// A late response is looked out for even if nobody asks. It would otherwise answer
	// another query, and firmware that is still busy with it drops the next such command.
	if p.late {
		c.Alone, c.Gated = true, true
	}
}
