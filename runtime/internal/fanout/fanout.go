// Package fanout gives each subscriber its own copy of an event, on a goroutine of
// its own and through a bounded queue.
//
//	s := hub.Subscribe(fanout.Filter{Topic: id}, handle)
//	outcome := hub.Publish(id, oid, &event)
//	hub.Unsubscribe(s)
//
// What does not fit a subscriber's queue is dropped, and counted in the next event
// that does. An [Inbox] is such a queue by itself.
package fanout

import (
	"math"
	"slices"
)

// A Filter selects events.
type Filter struct {
	Topic    int32
	AnyTopic bool
	OIDs     []uint32 // of that topic; empty for all
}

// A Subscriber is one handler's place in a [Hub].
type Subscriber[E any] struct {
	routes  []route
	inbox   *Inbox[delivery[E]]
	dropped uint64 // since the last delivery
}

// A route leads events to their subscribers, so that those of other topics and oids cost nothing.
type route struct{ topic, oid int64 }

// every stands for all topics or all oids. No event has it.
const every = math.MinInt64

func (f Filter) routes() (routes []route) {
	switch {
	case f.AnyTopic:
		return []route{{every, every}}
	case len(f.OIDs) == 0:
		return []route{{int64(f.Topic), every}}
	}
	for _, oid := range slices.Compact(slices.Sorted(slices.Values(f.OIDs))) {
		routes = append(routes, route{int64(f.Topic), int64(oid)})
	}
	return routes
}

type delivery[E any] struct {
	event   E
	dropped uint64
}

// Stopped reports whether s has been unsubscribed. It is safe for concurrent use.
func (s *Subscriber[E]) Stopped() bool { return s.inbox.Stopped() }

// A Hub holds the subscribers to events of type E. Its owner calls one method at a time.
type Hub[E any] struct {
	// Backlog is how many events may wait for one subscriber.
	Backlog int

	byRoute map[route][]*Subscriber[E]
}

// Subscribe calls handle with each event that passes the filter, in order, and with
// the number of events that were dropped just before it.
func (h *Hub[E]) Subscribe(filter Filter, handle func(event *E, dropped uint64)) *Subscriber[E] {
	s := &Subscriber[E]{routes: filter.routes()}
	s.inbox = NewInbox(h.Backlog, func(d *delivery[E]) { handle(&d.event, d.dropped) })
	if h.byRoute == nil {
		h.byRoute = map[route][]*Subscriber[E]{}
	}
	for _, r := range s.routes {
		h.byRoute[r] = append(h.byRoute[r], s)
	}
	return s
}

// Unsubscribe stops s, and drops what waits for it. It may be called more than once.
func (h *Hub[E]) Unsubscribe(s *Subscriber[E]) {
	s.inbox.Stop()
	for _, r := range s.routes {
		if others := slices.DeleteFunc(h.byRoute[r], func(other *Subscriber[E]) bool { return other == s }); len(others) > 0 {
			h.byRoute[r] = others
		} else {
			delete(h.byRoute, r)
		}
	}
}

// An Outcome says how well the subscribers keep up.
type Outcome struct {
	Dropped       int  // how many had no room for the event
	BeganDropping bool // one of them had room for the event before
	Crowded       bool // one's queue is over half full
}

// Publish passes a copy of an event to each subscriber whose filter it passes.
func (h *Hub[E]) Publish(topic int32, oid uint32, event *E) (o Outcome) {
	for _, r := range [...]route{{int64(topic), int64(oid)}, {int64(topic), every}, {every, every}} {
		for _, s := range h.byRoute[r] {
			if waiting := s.Send(event); waiting == 0 {
				o.Dropped++
				o.BeganDropping = o.BeganDropping || s.dropped == 1
			} else if waiting > h.Backlog/2 {
				o.Crowded = true
			}
		}
	}
	return o
}

// Send passes a copy of an event to s alone. It returns how many then wait for s,
// or 0 if the event was dropped. Like a Hub's methods, it is for the hub's owner.
func (s *Subscriber[E]) Send(event *E) (waiting int) {
	waiting = s.inbox.Put(&delivery[E]{*event, s.dropped})
	if waiting == 0 {
		s.dropped++
	} else {
		s.dropped = 0
	}
	return waiting
}

// Close lets every subscriber finish what waits for it, and takes no more events.
func (h *Hub[E]) Close() { h.each((*Inbox[delivery[E]]).Close) }

// Stop unsubscribes everyone.
func (h *Hub[E]) Stop() {
	h.each((*Inbox[delivery[E]]).Stop)
	h.byRoute = nil
}

// each visits a subscriber once for each of its routes.
func (h *Hub[E]) each(do func(*Inbox[delivery[E]])) {
	for _, list := range h.byRoute {
		for _, s := range list {
			do(s.inbox)
		}
	}
}
