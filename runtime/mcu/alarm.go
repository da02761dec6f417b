package mcu

import (
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link"
)

// An alarm is put off at most once in alarmSlack, and only by more than that.
const alarmSlack = 5 * time.Millisecond

// An alarm is the one timer that serves all of a connection's deadlines.
type alarm struct {
	timer  *time.Timer
	at     time.Duration
	putOff time.Duration // when it last was
}

func newAlarm(ring func()) alarm {
	return alarm{timer: time.AfterFunc(link.Never, ring), at: link.Never}
}

// ringBy makes sure that the alarm rings by a deadline.
func (a *alarm) ringBy(deadline, now time.Duration) {
	if deadline < a.at {
		a.at = deadline
		a.timer.Reset(deadline - now)
	}
}

// ringAt is ringBy for the earliest of all deadlines. Nearly every deadline is that of an ack, which comes in time,
// so it also puts off an alarm that would wake the process for nothing. To do that for every block would cost more.
func (a *alarm) ringAt(deadline, now time.Duration) {
	if deadline-a.at > alarmSlack && now-a.putOff >= alarmSlack {
		a.at, a.putOff = link.Never, now
		a.stop()
	}
	a.ringBy(deadline, now)
}

func (a *alarm) rang() { a.at = link.Never }

func (a *alarm) stop() { a.timer.Stop() }
