package link

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// A desk is a link whose MCU acknowledges when the test says so. Its clock ticks once a
// microsecond, so a command is due 100,000 ticks before its ReqClock. Tags are letters.
type desk struct {
	*Link[string]
	now  uint64
	open bool // what mayLeave says
}

type cmd = Command[string]

const ms = 1000

func newDesk(transmitBuffer int) *desk {
	d := &desk{now: 1000 * ms}
	d.Link = New(0, func(string) bool { return d.open })
	d.Configure(Firmware{TransmitBuffer: transmitBuffer, Frequency: 1e6})
	d.Begin(d.now)
	probe, _ := d.Resend(nil, 0, 0)
	count := probe[len(probe)-4]
	d.Receive(&wire.Frame{Seq: 1, Content: append([]byte{0, 0, count}, make([]byte, count)...)}, 0)
	d.ack()
	return d
}

// ack acknowledges every block in flight.
func (d *desk) ack() {
	d.Receive(&wire.Frame{Seq: uint8(d.sender.Next()) & wire.SeqMask}, 0)
	for d.NextAcked() != nil {
		continue
	}
}

// queue pushes each command by itself to a new queue. One that has no length gets 20 bytes,
// so that two fit a block.
func (d *desk) queue(priority Priority, commands ...cmd) {
	q := NewQueue[string](64, priority)
	for _, c := range commands {
		if c.Len == 0 {
			c.Len = 20
		}
		d.Push(q, []cmd{c})
	}
}

// want packs all that may leave, which must be these blocks: "ab c" is a with b, and then c.
func (d *desk) want(t *testing.T, want string) {
	t.Helper()
	var blocks []string
	for out, b := d.Pack([]byte{0}, 0, d.now); b != nil; out, b = d.Pack(out, 0, d.now) {
		blocks = append(blocks, strings.Join(b.Tags, ""))
	}
	if got := strings.Join(blocks, " "); got != want {
		t.Errorf("at %d: packed %q, want %q", d.now, got, want)
	}
}

func TestWhichCommandsLeaveAndInWhatOrder(t *testing.T) {
	const now, soon, later = 1000 * ms, 1050 * ms, 2000 * ms
	for name, tc := range map[string]struct {
		queues [][]cmd
		want   string
		wake   uint64
	}{
		"alone":                {[][]cmd{{{Tag: "a"}, {Tag: "b", Alone: true}, {Tag: "c"}}}, "a b c", NoClock},
		"turns by the block":   {[][]cmd{{{Tag: "a"}, {Tag: "b"}, {Tag: "c"}}, {{Tag: "x"}, {Tag: "y"}, {Tag: "z"}}}, "ab xy cz", NoClock},
		"held":                 {[][]cmd{{{Tag: "a", MinClock: soon}, {Tag: "b"}}, {{Tag: "x"}}}, "x", soon},
		"not due":              {[][]cmd{{{Tag: "a", ReqClock: later}}}, "", later - 100*ms},
		"fills a block":        {[][]cmd{{{Tag: "a", ReqClock: later}}, {{Tag: "x"}}}, "xa", NoClock},
		"a block's worth":      {[][]cmd{{{Tag: "a", ReqClock: later, Len: 30}, {Tag: "b", ReqClock: later, Len: 29}}}, "ab", NoClock},
		"hurried":              {[][]cmd{{{Tag: "a", ReqClock: later}, {Tag: "b"}}}, "ab", NoClock},
		"beyond the horizon":   {[][]cmd{{{Tag: "a", ReqClock: later + Horizon}, {Tag: "b"}}}, "", later},
		"earliest first":       {[][]cmd{{{Tag: "a", ReqClock: soon + 1}}, {{Tag: "x", ReqClock: soon}}}, "xa", NoClock},
		"a flood takes turns":  {[][]cmd{{{Tag: "a"}, {Tag: "b"}, {Tag: "c"}, {Tag: "d"}}, {{Tag: "x", ReqClock: soon}}}, "ab xc d", NoClock},
		"background when idle": {[][]cmd{{{Tag: "a", Background: true, Len: 59}, {Tag: "b", Background: true}}, {{Tag: "x", Len: 59}}}, "x a", NoClock},
		"gated":                {[][]cmd{{{Tag: "a", Gated: true}, {Tag: "b"}}, {{Tag: "x", MinClock: now}}}, "x", NoClock},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(0)
			for _, commands := range tc.queues {
				d.queue(Normal, commands...)
			}
			d.want(t, tc.want)
			if d.NextClock() != tc.wake {
				t.Errorf("it wakes at %d, want %d", d.NextClock(), tc.wake)
			}
		})
	}
}

func TestABatchThatFitsInABlockIsNotSplit(t *testing.T) {
	for size, want := range map[uint8]string{19: "axy", 20: "a xy", 29: "a xy", 30: "ax y"} {
		d := newDesk(0)
		d.queue(Urgent, cmd{Tag: "a"})
		d.Push(NewQueue[string](64, Normal), []cmd{{Tag: "x", Len: size}, {Tag: "y", Len: size}})
		d.want(t, want)
	}
}

func TestAQuietSampleHoldsNothingUpDuringARecovery(t *testing.T) {
	d := newDesk(0)
	d.queue(Normal, cmd{Tag: "a"})
	d.want(t, "a")
	d.queue(Urgent, cmd{Tag: "q", Alone: true, Sampling: QuietSample})
	d.queue(Normal, cmd{Tag: "b"})
	d.want(t, "")
	timeout := d.Deadline()
	if err := d.Tick(timeout); err != nil {
		t.Fatal(err)
	}
	if _, err := d.Resend(nil, timeout, d.now); err != nil {
		t.Fatal(err)
	}
	d.want(t, "q b")
}

func TestPrioritiesGoFirstAndGatesOpen(t *testing.T) {
	d := newDesk(0)
	d.queue(Normal, cmd{Tag: "n"}, cmd{Tag: "g", Gated: true})
	d.queue(Urgent, cmd{Tag: "u", Alone: true})
	d.queue(Emergency, cmd{Tag: "e", Alone: true})
	d.want(t, "e u n")
	d.open = true
	d.OpenGates()
	d.want(t, "g")
}

func TestAnswersStayWithinTheTransmitBuffer(t *testing.T) {
	ask := func(tag string, answer, needs uint8) cmd { return cmd{Tag: tag, Len: 2, Answer: answer, Needs: needs} }
	for name, tc := range map[string]struct {
		commands    []cmd
		late        int
		first, next string
	}{
		"room for 76 with the ack":    {[]cmd{ask("a", 40, 0), ask("b", 31, 0), ask("c", 1, 0)}, 0, "ab", "c"},
		"one always goes":             {[]cmd{ask("a", 64, 64), ask("b", 64, 64)}, 64, "a", "b"},
		"old firmware wants 64 free":  {[]cmd{ask("a", 16, 64), ask("b", 16, 64), ask("c", 16, 64), ask("d", 16, 64)}, 0, "abc", "d"},
		"late answers count":          {[]cmd{ask("a", 30, 0), ask("b", 30, 0)}, 20, "a", "b"},
		"but not for a block of none": {[]cmd{{Tag: "a", Len: 59}, {Tag: "b", Len: 59}}, 90, "a b", ""},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(96)
			d.Expect(tc.late, 0)
			d.queue(Normal, tc.commands...)
			d.want(t, tc.first)
			d.ack()
			d.want(t, tc.next)
		})
	}
}

func TestOnlyAStopOvertakesACommandThatWaitsForTheTransmitBuffer(t *testing.T) {
	d := newDesk(96)
	d.queue(Urgent, cmd{Tag: "a", Alone: true, Answer: 64}, cmd{Tag: "b", Alone: true, Answer: 50})
	d.queue(Normal, cmd{Tag: "n"})
	d.want(t, "a")
	d.queue(Emergency, cmd{Tag: "e", Alone: true, Answer: 13})
	d.want(t, "e")
	d.Answered(d.sender.Acked())
	d.Answered(d.sender.Acked() + 1)
	d.want(t, "b n")
}

func moves(tag string, object uint8, first uint64, n int) []cmd {
	commands := make([]cmd, n)
	for i := range commands {
		commands[i] = cmd{Tag: tag, Len: 6, Move: TakesPlace, Object: object, ReqClock: first + uint64(i)*ms}
	}
	return commands
}

func TestPlacesInTheMoveQueue(t *testing.T) {
	const soon, far = 1050 * ms, 5000 * ms
	for name, tc := range map[string]struct {
		queues [][]cmd
		want   string
		wake   uint64
	}{
		"its own and all shared ones":    {[][]cmd{moves("a", 0, soon, 20)}, "aaaaa", soon + ms},
		"the earliest get them":          {[][]cmd{moves("a", 0, soon+9*ms, 3), moves("b", 1, soon, 9)}, "bbbbba", soon + ms},
		"its own if not yet due":         {[][]cmd{moves("a", 0, far, 20)}, "a", far + ms - 100*ms},
		"no more if hurried":             {[][]cmd{append(moves("a", 0, far, 9), cmd{Tag: "x"})}, "a", far + ms - 100*ms},
		"a move from the past holds one": {[][]cmd{append(moves("a", 0, 900*ms, 1), moves("a", 0, soon, 9)...)}, "aaaaa", 1001 * ms},
		"a reset waits until it is due":  {[][]cmd{append(moves("a", 0, soon, 1), cmd{Move: FreesObject, ReqClock: far})}, "a", far - 100*ms},
		"an object with none its own":    {[][]cmd{moves("a", 9, soon, 20)}, "aaaa", soon + ms},
		"no ReqClock, no place":          {[][]cmd{append(moves("a", 0, soon, 5), moves("x", 0, 0, 1)...)}, "aaaaax", NoClock},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(0)
			d.CountMoves(6, []uint8{0, 1})
			for _, commands := range tc.queues {
				d.queue(Normal, commands...)
			}
			d.want(t, tc.want)
			if d.NextClock() != tc.wake {
				t.Errorf("it wakes at %d, want %d", d.NextClock(), tc.wake)
			}
		})
	}
}

func TestMovesThatAreNotDueLeaveSomePlacesFree(t *testing.T) {
	d := newDesk(0)
	d.CountMoves(1+placesForDue+12, []uint8{0})
	d.queue(Normal, moves("a", 0, 5000*ms, 30)...)
	d.want(t, "aaaaaaaaa aaaa")
}

func TestCommandsThatAreDueGetAWindowOfTurnsBehindAQuery(t *testing.T) {
	d := newDesk(0)
	query, due := cmd{Tag: "q", Alone: true, Answer: 40}, cmd{Tag: "d", Len: 59, ReqClock: d.now}
	d.queue(Normal, query, query)
	d.queue(Normal, slices.Repeat([]cmd{due}, 14)...)
	d.want(t, "q d d d d d d d d d d d")
	d.ack()
	d.want(t, "d q d d")
}

func TestRefusalsCountOnlyWhileTheyAreExpected(t *testing.T) {
	d := newDesk(96)
	d.queue(Normal, slices.Repeat([]cmd{{Tag: "a", Len: 2, Refusable: true}}, 20)...)
	d.Expect(0, 8)
	d.want(t, "aaaaaaaa")
	d.Expect(0, 0)
	d.want(t, "aaaaaaaaaaaa")
}

func TestPlacesComeFree(t *testing.T) {
	d := newDesk(0)
	d.CountMoves(6, []uint8{0, 1})
	d.queue(Normal, moves("a", 0, 1050*ms, 20)...)
	d.want(t, "aaaaa")
	d.now = 1052*ms - 1
	d.want(t, "a")
	d.queue(Normal, cmd{Tag: "r", Len: 2, Move: FreesObject, Object: 1})
	d.want(t, "r")
	d.queue(Normal, cmd{Tag: "r", Len: 2, Move: FreesObject})
	d.want(t, "raaaaa")
	d.queue(Normal, cmd{Tag: "c", Alone: true, Move: FreesAll, Object: 7})
	d.want(t, "c aaaaa")
}

func TestAnOverdueCommandStopsItsQueue(t *testing.T) {
	d := newDesk(0)
	d.queue(Normal, cmd{Tag: "a", ReqClock: 1}, cmd{Tag: "b", ReqClock: d.now - 1}, cmd{Tag: "c", ReqClock: d.now + 1},
		cmd{Tag: "d", ReqClock: d.now}, cmd{Tag: "e"})
	d.now += Horizon + 1
	d.want(t, "ab c")
	if tag, ok := d.Overdue(); tag != "d" || !ok {
		t.Errorf("%q is overdue", tag)
	}
	for late, want := range []error{nil, ErrTooLate} {
		now := d.Deadline()
		if err := d.Tick(now); err != nil {
			t.Fatal(err)
		}
		if _, err := d.Resend(nil, now, d.now+uint64(late)); !errors.Is(err, want) {
			t.Errorf("%d ticks past the horizon, Resend gave %v", late, err)
		}
	}
}

func TestWithdrawTakesWholeBatches(t *testing.T) {
	for drop, want := range map[string]string{"c": "def", "e": "bcf", "begun": "def", "f": "bcde", "": "bcdef"} {
		d := newDesk(0)
		q := NewQueue[string](6, Normal)
		hold := d.now + uint64(time.Second/time.Microsecond)
		d.Push(q, []cmd{{Tag: "a", Len: 1}, {Tag: "b", Len: 1, MinClock: hold}, {Tag: "c", Len: 1}})
		d.want(t, "a")
		d.Push(q, []cmd{{Tag: "d", Len: 1}, {Tag: "e", Len: 1}})
		d.Push(q, []cmd{{Tag: "f", Len: 1}})
		dropped := 0
		d.Withdraw(nil, func(c *cmd, begun bool) bool { return c.Tag == drop || begun && drop == "begun" }, func(string) { dropped++ })
		if d.Queued() != len(want) || dropped != 5-len(want) {
			t.Errorf("without %q: %d are queued, and %d were dropped", drop, d.Queued(), dropped)
		}
		d.now = hold
		d.want(t, want)
	}
}
