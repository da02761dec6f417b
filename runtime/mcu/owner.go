package mcu

import "time"

// linkOwner passes the link's events on, and keeps them out of Conn's exported methods.
type linkOwner struct{ conn *Conn }

func (o linkOwner) Admit(t tag) bool { return t.query == nil || o.conn.mayLeave(t.query) }

func (o linkOwner) SentAlone(t tag, cmd []byte, block uint64, now time.Duration) {
	switch {
	case t.query != nil:
		o.conn.querySent(t.query, block, now)
	case t.late:
		o.conn.expectLate(cmd, block, now)
	}
}

func (o linkOwner) Acked(tags []tag, block uint64, afterLoss bool, now time.Duration) {
	c := o.conn
	if afterLoss || len(c.doubted) > maxDoubted {
		c.doubt()
	}
	for _, t := range tags {
		swallowedBy := c.swallowedBy(t, block)
		c.finish(t, swallowedBy)
		if t.query != nil {
			c.queryAcked(t.query, swallowedBy != nil, now)
		}
		if t.role != ordinary && swallowedBy == nil {
			c.noteRun(t)
		}
	}
}
