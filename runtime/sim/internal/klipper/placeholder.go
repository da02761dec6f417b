package klipper

import (
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim/internal/fifo"
)

// A placeholder is an object with no behaviour of its own: the simulator has none for
// its kind, or a handler stood in for the command that created it.
type placeholder struct {
	m       *Model
	updates fifo.Queue[uint32] // the clocks of those that wait in the move queue
	next    timer
}

func newPlaceholder(m *Model) *placeholder {
	p := &placeholder{m: m}
	p.next.fire = func() error {
		p.updates.Pop()
		m.core.FreeMove()
		if p.updates.Len() > 0 {
			m.schedule(&p.next, m.Clock.Extend(*p.updates.At(0)))
		}
		return nil
	}
	return p
}

// periods are the parameters that say how often a timer repeats. Zero stops it.
var periods = []string{"rest_ticks", "poll_ticks", "monitor_ticks"}

// runUnmodelled does what firmware does for any command, whatever it means: it gives
// out oids and places in the move queue, and cannot serve a timer that is too fast.
func (m *Model) runUnmodelled(b *binding, c command) error {
	if b.Creates != "" {
		return m.assign(c, newPlaceholder(m))
	}
	p, ok := m.byOID[c.oid()].object.(*placeholder)
	if !ok || len(b.references) == 0 {
		return nil
	}
	for _, param := range periods {
		if period := c.int(param); period != 0 {
			if err := m.checkPeriod(period); err != nil {
				return err
			}
		}
	}
	if b.QueuedUntil != "" {
		return p.enqueue(c.int(b.QueuedUntil))
	}
	return nil
}

func (p *placeholder) enqueue(at uint32) error {
	if err := p.m.core.TakeMove(); err != nil {
		return err
	}
	p.updates.Push(at)
	if p.updates.Len() > 1 {
		return nil
	}
	return p.m.scheduleForHost(&p.next, at)
}

func (p *placeholder) halt() { p.updates.Clear() }

// Handled is for a command that a test's handler has run in the model's place. If it creates an
// object, later commands may name that.
func (m *Model) Handled(cmd codec.Untyped) {
	if m.commands[cmd.Message].Creates != "" {
		_ = m.assign(command{cmd}, newPlaceholder(m)) // the handler has accepted any oid
	}
}

// answerBlank answers a query that has no behaviour, so that its host does not wait
// in vain: with the oid, the clock, and zeros.
func (m *Model) answerBlank(b *binding, c command) {
	if b.Late {
		oid := c.oid()
		m.schedule(&timer{fire: func() error {
			m.sendBlank(b.Response, oid)
			return nil
		}}, m.ticks()+m.Clock.Span(time.Millisecond))
		return
	}
	m.sendBlank(b.Response, c.oid())
}

func (m *Model) sendBlank(response string, oid uint8) {
	m.respond(response, num("oid", uint32(oid)), num("clock", uint32(m.ticks())))
}
