// Package timer has the timers on which the goroutines of a connection and of its motors sleep.
//
//	t := timer.OfKernel()
//	go timer.Ring(t, tick)
//	t.Set(time.Second)
//	t.Close()
package timer

import "time"

// A Timer is what one goroutine sleeps on. Calls of Set must take turns.
type Timer interface {
	// Set replaces the time until the timer expires, which may be any duration. After Close it has no effect.
	Set(d time.Duration)
	// Wait returns true once the timer has expired, and false if it is closed.
	Wait() bool
	// Close may be called once.
	Close()
}

// Ring calls ring each time that t expires, until it is closed.
func Ring(t Timer, ring func()) {
	for t.Wait() {
		ring()
	}
}

// OfGo returns one of Go's timers, which also keep the virtual time of a test. It is not set.
func OfGo() Timer {
	t := goTimer{time.NewTimer(time.Hour), make(chan struct{})}
	t.timer.Stop()
	return t
}

type goTimer struct {
	timer  *time.Timer
	closed chan struct{}
}

func (t goTimer) Set(d time.Duration) { t.timer.Reset(d) }

func (t goTimer) Wait() bool {
	select {
	case <-t.timer.C:
		return true
	case <-t.closed:
		return false
	}
}

func (t goTimer) Close() { close(t.closed) }
