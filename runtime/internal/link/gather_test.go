package link

import (
	"strings"
	"testing"
	"time"
)

// A burst pushes commands one by one, and packs as a connection does, with nothing else to write.
type burst struct {
	*desk
	queue *Queue[string]
	host  time.Duration
	left  []string // blocks
}

func newBurst(queueSize int) *burst {
	return &burst{desk: newDesk(0), queue: NewQueue[string](queueSize, Normal)}
}

func (b *burst) pack() {
	for out, block := b.Pack(nil, b.host, b.now); block != nil; out, block = b.Pack(out, b.host, b.now) {
		b.left = append(b.left, strings.Join(block.Tags, ""))
	}
}

// send pushes a command like c for each letter. Two fit a block.
func (b *burst) send(q *Queue[string], letters string, c cmd) {
	for _, letter := range letters {
		if c.Tag, c.Len = string(letter), 20; b.Push(q, []cmd{c}) {
			b.pack()
		}
	}
}

func (b *burst) wantLeft(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(b.left, " "); got != want {
		t.Errorf("%q have left, want %q", got, want)
	}
}

func TestWhatEndsTheGatheringOfABurst(t *testing.T) {
	other := func(priority Priority) *Queue[string] { return NewQueue[string](4, priority) }
	for name, test := range map[string]struct {
		then func(b *burst)
		want string
	}{
		"nothing":          {func(b *burst) { b.pack() }, "a"},
		"the ack":          {func(b *burst) { b.ack(); b.pack() }, "a bc d"},
		"a query":          {func(b *burst) { b.send(b.queue, "q", cmd{Alone: true}) }, "a bc d q"},
		"a due command":    {func(b *burst) { b.send(b.queue, "t", cmd{ReqClock: b.now + ms}) }, "a bc dt"},
		"a later command":  {func(b *burst) { b.send(b.queue, "t", cmd{ReqClock: b.now + 500*ms}) }, "a bc dt"},
		"another queue":    {func(b *burst) { b.send(other(Normal), "x", cmd{}) }, "a xb cd"},
		"a stop, first":    {func(b *burst) { b.send(other(Emergency), "!", cmd{Alone: true}) }, "a ! bc d"},
		"a flush":          {func(b *burst) { b.Hurry(); b.pack() }, "a bc d"},
		"half of a window": {func(b *burst) { b.send(b.queue, "efghijklmnopqrs", cmd{}) }, "a bc de fg hi jk lm no pq rs"},
		"a timeout":        {func(b *burst) { b.host = b.Deadline(); b.pack() }, "a bc d"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBurst(64)
			b.send(b.queue, "abcd", cmd{})
			test.then(b)
			b.wantLeft(t, test.want)
		})
	}
}

func TestCommandsThatAreFarApartOrDueLeaveAtOnce(t *testing.T) {
	b := newBurst(64)
	b.send(b.queue, "a", cmd{})
	b.host += time.Millisecond
	b.send(b.queue, "b", cmd{})
	b.send(b.queue, "cd", cmd{ReqClock: b.now + 90*ms})
	b.send(b.queue, "e", cmd{ReqClock: b.now + 900*ms, Eager: true})
	b.send(b.queue, "f", cmd{MinClock: b.now})
	b.wantLeft(t, "a b c d e f")
}

func TestASmallQueueStopsGatheringWhenItIsFull(t *testing.T) {
	b := newBurst(2)
	b.send(b.queue, "abc", cmd{})
	b.wantLeft(t, "a bc")
}

func TestGatheredCommandsLeaveWhenDueThoughNoAckComes(t *testing.T) {
	b := newBurst(64)
	b.send(b.queue, "abcdefg", cmd{ReqClock: b.now + 500*ms})
	b.wantLeft(t, "ab")
	if next := b.NextClock(); next != b.now+400*ms {
		t.Fatalf("the link asks to be woken %d ticks from now, want 400 ms", next-b.now)
	}
	b.now += 400 * ms
	b.pack()
	b.wantLeft(t, "ab cd ef g")
}
