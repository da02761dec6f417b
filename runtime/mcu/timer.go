package mcu

import "time"

// A timer is what one goroutine sleeps on. Call set and close under the connection's lock.
type timer interface {
	// set replaces the time until the timer expires, which may be link.Never.
	set(d time.Duration)
	// wait returns true once the timer has expired, and false if it is closed.
	wait() bool
	close()
}

// newTimer returns a timer that is not set. It is the kernel's if the port is, and otherwise Go's, which
// also keeps the virtual time of a test.
func (p *port) newTimer() timer {
	if t := p.direct.newTimer(); t != nil {
		return t
	}
	t := goTimer{time.NewTimer(time.Hour), make(chan struct{})}
	t.timer.Stop()
	return t
}

type goTimer struct {
	timer  *time.Timer
	closed chan struct{}
}

func (t goTimer) set(d time.Duration) { t.timer.Reset(d) }

func (t goTimer) wait() bool {
	select {
	case <-t.timer.C:
		return true
	case <-t.closed:
		return false
	}
}

func (t goTimer) close() { close(t.closed) }
