package sim

import (
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/board"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

// A loop keeps the simulation up with the host's time.
//
// Like firmware, it has two levels. Timers and the wire move on whichever goroutine holds
// the lock, and run no code of a test's. Commands run on the main loop, which lets go of the
// lock while a test's code runs, since waiting for a mutex would stop virtual time.
type loop struct {
	clock *clock.Clock
	link  *link
	board *board.Board

	mu       sync.Mutex
	hasWork  sync.Cond // wakes the main loop
	alarm    *time.Timer
	alarmAt  time.Duration
	deferred []func() // a test's code that a timer left for the main loop
	closed   bool
	done     chan struct{} // closed when the main loop has ended
}

func newLoop(c *clock.Clock, wire *link) *loop {
	l := &loop{clock: c, link: wire, done: make(chan struct{})}
	l.hasWork.L = &l.mu
	l.alarm = time.AfterFunc(time.Hour, func() {
		l.enter()
		l.alarmAt = -1
		l.leave()
	})
	return l
}

// enter takes the lock, and brings the simulation up to the present.
func (l *loop) enter() {
	l.mu.Lock()
	l.advance()
}

// leave undoes enter.
func (l *loop) leave() {
	l.settle()
	l.mu.Unlock()
}

// outside runs a test's code without the lock. Afterwards the board may have shut
// down or restarted.
func (l *loop) outside(f func()) {
	l.leave()
	defer l.enter()
	f()
}

// later has the main loop run a test's code.
func (l *loop) later(f func()) { l.deferred = append(l.deferred, f) }

func (l *loop) advance() {
	if !l.closed {
		l.board.Advance(time.Since(l.clock.Epoch()))
		l.link.deliver()
	}
}

func (l *loop) canServe() bool { return l.board.ServesAt() <= l.clock.Now() }

// settle delivers what takes no time, and sets the alarm for whatever is next.
func (l *loop) settle() {
	if l.closed {
		return
	}
	l.link.deliver()
	if l.canServe() || len(l.deferred) > 0 {
		l.hasWork.Signal()
	}
	next := min(l.link.nextArrival(), l.board.WakesAt())
	if !l.canServe() {
		next = min(next, l.board.ServesAt())
	}
	if next != l.alarmAt {
		l.alarmAt = next
		l.alarm.Reset(next - l.clock.Now())
	}
}

// run is the main loop.
func (l *loop) run() {
	defer close(l.done)
	l.enter()
	defer l.leave()
	defer l.stop() // in case a handler ends the goroutine, as t.Fatal does

	for !l.closed {
		switch {
		case len(l.deferred) > 0:
			f := l.deferred[0]
			l.deferred = l.deferred[1:]
			l.outside(f)
		case l.canServe():
			l.board.Serve()
		default:
			if l.settle(); !l.canServe() {
				l.hasWork.Wait()
			}
			l.advance()
		}
	}
}

func (l *loop) stop() {
	l.closed = true
	l.alarm.Stop()
	l.hasWork.Signal()
	l.link.changed.Broadcast()
}

// modelHost is the loop as the model of Klipper's firmware sees it.
type modelHost struct{ loop *loop }

func (h modelHost) Lock()          { h.loop.enter() }
func (h modelHost) Unlock()        { h.loop.leave() }
func (h modelHost) Later(f func()) { h.loop.later(f) }
