package mcu

import (
	"cmp"
	"context"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/query"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A stage is what a call is waiting for.
//
//	a send:   [inLine] ─▶ [blocked] ─▶ queued
//	a query:  [inLine] ─▶ [blocked] ─▶ queued ─▶ answered
//	             ▲                        └────▶ unanswered ─▶ resting ─┐
//	             └──────────────────────────────────────────────────────┘
//	a flush:  flushing ─▶ [confirming]
type stage uint8

const (
	outside    stage = iota // nothing: none of its commands is in a queue, or on its way there
	inLine                  // its turn among the commands with the same late response
	blocked                 // room in its queue
	queued                  // nothing more, or the answer to its query
	answered                // nothing more
	unanswered              // nothing more
	resting                 // the time to repeat its query
	flushing                // the acks of the commands before it
	confirming              // another call's question about the MCU's state
	converting              // a reading of the clock, after the host was suspended
)

// A call is a goroutine of the program's, or the connection's own, that waits inside a
// method. Calls are used again, so that waiting allocates nothing.
type call struct {
	conn   *Conn
	signal chan struct{}
	timer  *time.Timer
	slot   int

	stage stage
	// origin is the queue that the program gave. A shutdown or a Discard ends the call only if
	// it has one.
	origin  *Queue
	failure error // why it has been ended

	// Of a send or a query:
	into     *Queue    // the queue of the present try: origin, or that of the repeats
	commands []command // while it is in line or blocked

	// Of a query:
	query              *query.Query[*call] // nil when the table has no more to say
	unsent             int                 // its commands that are in a queue
	left               bool                // one of them has been sent
	mayRepeat          bool
	account            halt.Account // of the batch before it
	answer             [wire.MaxContent]byte
	size               int
	sentAt, receivedAt time.Duration

	flush halt.Flush
}

// Wake makes the call look again at what it waits for. It needs no lock.
func (k *call) Wake() {
	select {
	case k.signal <- struct{}{}:
	default:
	}
}

// fail ends the call with an error, unless it has one.
func (k *call) fail(err error) {
	k.failure = cmp.Or(k.failure, err)
	k.letGo()
	k.Wake()
}

// letGo makes sure that nothing more is done for the call: it is not let into its
// queue, and is given no answer.
func (k *call) letGo() {
	if k.stage == blocked {
		k.into.blocked = without(k.into.blocked, k)
	}
	if k.query != nil {
		k.query.Disown()
		k.query = nil
	}
}

// settle ends a call's query with an outcome, and wakes the call. It does nothing if k is nil.
func (k *call) settle(outcome stage) {
	if k != nil {
		k.stage, k.query = outcome, nil
		k.Wake()
	}
}

// wakeAfter wakes the call when some time has passed.
func (k *call) wakeAfter(d time.Duration) {
	if k.timer == nil {
		k.timer = time.AfterFunc(d, k.Wake)
	} else {
		k.timer.Reset(d)
	}
}

// calls holds a connection's calls.
type calls struct {
	conn       *Conn
	live, idle []*call
}

// begin returns a call for a queue of the program's, or for nil.
func (cs *calls) begin(origin *Queue) *call {
	var k *call
	if n := len(cs.idle); n > 0 {
		k, cs.idle = cs.idle[n-1], cs.idle[:n-1]
	} else {
		k = &call{signal: make(chan struct{}, 1)}
	}
	k.account.Reset()
	*k = call{conn: cs.conn, signal: k.signal, timer: k.timer, commands: k.commands[:0], account: k.account}
	k.origin, k.slot = origin, len(cs.live)
	cs.live = append(cs.live, k)
	return k
}

// end forgets a call. It is not used again while a command's tag may lead to it.
func (cs *calls) end(k *call) {
	k.letGo()
	last := cs.live[len(cs.live)-1]
	cs.live[k.slot], last.slot = last, k.slot
	cs.live = cs.live[:len(cs.live)-1]
	if k.unsent == 0 && k.account.Unfinished() == 0 {
		cs.idle = append(cs.idle, k)
	}
}

func (cs *calls) wakeAll() {
	for _, k := range cs.live {
		k.Wake()
	}
}

func (cs *calls) wake(s stage) {
	for _, k := range cs.live {
		if k.stage == s {
			k.Wake()
		}
	}
}

// waitYielding releases the lock until done is true, or until the call, the connection
// or ctx ends. What is done is never thrown away for an error that came later.
func (k *call) waitYielding(ctx context.Context, done func() bool) error {
	c := k.conn
	for !done() {
		if err := cmp.Or(k.failure, c.err, ctx.Err()); err != nil {
			return err
		}
		c.mu.Unlock()
		select {
		case <-k.signal:
		case <-ctx.Done():
		}
		c.mu.Lock()
	}
	return nil
}
