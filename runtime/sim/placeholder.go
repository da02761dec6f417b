package sim

// A placeholder is an object with no behaviour of its own: the simulator has none for
// its kind, or a handler stood in for the command that created it.
type placeholder struct {
	m       *MCU
	updates fifo[uint32] // the clocks of those that wait in the move queue
	next    timer
}

func newPlaceholder(m *MCU) *placeholder {
	p := &placeholder{m: m}
	p.next.fire = func() error {
		p.updates.pop()
		m.board.movesInUse--
		if p.updates.len > 0 {
			m.schedule(&p.next, m.extend(*p.updates.at(0)))
		}
		return nil
	}
	return p
}

// periods are the parameters that say how often a timer repeats. Zero stops it.
var periods = []string{"rest_ticks", "poll_ticks", "monitor_ticks"}

// runUnmodelled does what firmware does for any command, whatever it means: it gives
// out oids and places in the move queue, and cannot serve a timer that is too fast.
func (m *MCU) runUnmodelled(b *binding, c command) error {
	if b.Creates != "" {
		return m.assign(c, newPlaceholder(m))
	}
	p, ok := m.slot(c.oid()).object.(*placeholder)
	if !ok || len(b.references) == 0 {
		return nil
	}
	for _, param := range periods {
		if period := c.int(param); period != 0 {
			if err := m.checkPeriod(period, 1); err != nil {
				return err
			}
		}
	}
	if b.QueuedUntil != "" {
		return p.enqueue(c.int(b.QueuedUntil))
	}
	return nil
}

func (p *placeholder) enqueue(clock uint32) error {
	if err := p.m.board.takeMove(); err != nil {
		return err
	}
	p.updates.push(clock)
	if p.updates.len > 1 {
		return nil
	}
	return p.m.scheduleForHost(&p.next, clock)
}

func (p *placeholder) halt() {
	p.m.cancel(&p.next)
	p.updates.clear()
}
