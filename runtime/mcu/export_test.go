package mcu

import "time"

// Suspend makes the connection find that the host has not run: for a time that its monotonic clock has
// counted, as when a process is stopped, and for one that it has not, as when a machine sleeps.
func (c *Conn) Suspend(counted, missed time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.clock.suspension.monotonic -= counted
	c.clock.suspension.wall -= counted + missed
}

// Len returns the number of commands collected.
func (b *Batch) Len() int { return len(b.commands) }
