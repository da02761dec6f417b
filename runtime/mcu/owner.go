package mcu

import "time"

// linkOwner passes the link's events on, and keeps them out of Conn's exported methods.
type linkOwner struct{ conn *Conn }

func (o linkOwner) Admit(t tag) bool { return t.query == nil || o.conn.mayLeave(t.query) }

func (o linkOwner) SentAlone(t tag, block uint64, now time.Duration) {
	if q := t.query; q != nil {
		q.block, q.sentAt, q.outstanding = block, now, true
		o.conn.outstanding = append(o.conn.outstanding, q)
	}
}

func (o linkOwner) Acked(tags []tag, block uint64, now time.Duration) {
	c := o.conn
	for _, t := range tags {
		swallowedBy := c.swallowedBy(t, block)
		if t.role != ordinary && swallowedBy == nil {
			c.noteRun(t)
		}
		c.finish(t, swallowedBy)
		if t.query != nil {
			c.queryAcked(t.query, swallowedBy, now)
		}
	}
}
