package mcu

import (
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/timer"
)

// An alarm is put off at most once in alarmSlack, and only by more than that.
const alarmSlack = 5 * time.Millisecond

// An alarm is the one timer that serves all of a connection's deadlines.
type alarm struct {
	timer  timer.Timer
	at     time.Duration
	putOff time.Duration // when it last was
}

func newAlarm(t timer.Timer, ring func()) alarm {
	go timer.Ring(t, ring)
	return alarm{timer: t, at: link.Never}
}

// ringBy makes sure that the alarm rings by a deadline.
func (a *alarm) ringBy(deadline, now time.Duration) {
	if deadline < a.at {
		a.set(deadline, now)
	}
}

// ringAt is ringBy for the earliest of all deadlines. Nearly every deadline is that of an ack, which comes in time,
// so it also puts off an alarm that would wake the process for nothing. To do that for every block would cost more.
func (a *alarm) ringAt(deadline, now time.Duration) {
	if deadline-a.at > alarmSlack && now-a.putOff >= alarmSlack {
		a.putOff = now
		a.set(deadline, now)
	}
	a.ringBy(deadline, now)
}

func (a *alarm) set(deadline, now time.Duration) {
	a.at = deadline
	a.timer.Set(deadline - now)
}

func (a *alarm) rang() { a.at = link.Never }
