package output

import "time"

// Oversleep makes the output's timer ring only after some time, as it does on a host that is suspended.
func (d *Digital) Oversleep(by time.Duration) { d.schedule.guard.TickIn(by) }
