package mcu

import "sync/atomic"

// An inbox is a bounded queue with a goroutine that hands each event to a handler.
// Putting never blocks, so no handler can delay the link or another handler. All
// methods are called under the connection's lock.
type inbox[E any] struct {
	events  chan E
	stopped atomic.Bool
	closed  bool
}

func newInbox[E any](size int, handle func(*E)) *inbox[E] {
	in := &inbox[E]{events: make(chan E, size)}
	go func() {
		var event E // one for all calls: it escapes
		for event = range in.events {
			if in.stopped.Load() {
				return
			}
			handle(&event)
		}
	}()
	return in
}

// put reports whether there was room.
func (in *inbox[E]) put(event *E) bool {
	select {
	case in.events <- *event:
		return true
	default:
		return false
	}
}

// close ends the goroutine once it has handled what is queued.
func (in *inbox[E]) close() {
	if !in.closed {
		in.closed = true
		close(in.events)
	}
}

// stop ends the goroutine after the call that is running, if any.
func (in *inbox[E]) stop() {
	in.stopped.Store(true)
	in.close()
}
