package link

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link/recovery"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A bench is a link and the least MCU that it works with, with a wire between them
// that the test moves by hand. Commands are two bytes, which count up.
type bench struct {
	link          *Link[int]
	queue         *Queue[int]
	window        int
	now           time.Duration
	toMCU, toHost [][]byte // blocks on the wire

	expected           uint8
	pushed, ran, acked int
	t                  *testing.T
}

func newBench(t *testing.T, seq uint8, window int) *bench {
	b := &bench{t: t, window: window, expected: seq & wire.SeqMask, queue: NewQueue[int](64, Normal)}
	b.link = New[int](0, nil)
	b.link.Configure(Firmware{ReceiveWindow: window, Frequency: 1e6})
	return b
}

func (b *bench) collectAcks() {
	for block := b.link.NextAcked(); block != nil; block = b.link.NextAcked() {
		for _, n := range block.Tags {
			if n != b.acked || n >= b.ran {
				b.t.Fatalf("command %d was acknowledged in place of %d, when %d had run", n, b.acked, b.ran)
			}
			b.acked++
		}
	}
}

func (b *bench) push(n int, alone bool) {
	for ; n > 0 && b.queue.Fits(1); n-- {
		c := Command[int]{Len: 2, Tag: b.pushed, Alone: alone}
		c.Data[0], c.Data[1] = 0x80|byte(b.pushed>>8), byte(b.pushed)
		b.link.Push(b.queue, []Command[int]{c})
		b.pushed++
	}
}

func (b *bench) emit() {
	out, err := b.link.Resend(nil, b.now, 0)
	if err != nil {
		b.t.Fatal(err)
	}
	for block := new(Block[int]); block != nil; {
		out, block = b.link.Pack(out, b.now, 0)
	}
	for len(out) > 0 {
		size := 1
		if out[0] != wire.Sync {
			size = int(out[0])
			b.toMCU = append(b.toMCU, out[:size])
		}
		out = out[size:]
	}
	if blocks, bytes := b.link.sender.InFlight(); blocks > recovery.MaxBlocks || b.window > 0 && bytes > b.window {
		b.t.Fatalf("%d blocks and %d bytes are in flight", blocks, bytes)
	}
}

func frame(block []byte) *wire.Frame {
	return &wire.Frame{Seq: block[1] & wire.SeqMask, Content: block[2 : len(block)-3]}
}

func (b *bench) runBlock() {
	f := frame(b.toMCU[0])
	b.toMCU = b.toMCU[1:]
	if c := f.Content; f.Seq == b.expected {
		b.expected = (b.expected + 1) & wire.SeqMask
		if len(c) > 0 && c[0] == 1 { // identify
			b.toHost = append(b.toHost, wire.AppendBlock(nil, b.expected, append([]byte{0, 0, c[2]}, make([]byte, c[2])...)))
			c = nil
		}
		for command := range slices.Chunk(c, 2) {
			if n := int(command[0]&0x7f)<<8 | int(command[1]); n != b.ran&0x7fff {
				b.t.Fatalf("command %d ran in place of %d", n, b.ran)
			}
			if b.ran++; b.ran%7 == 0 {
				b.toHost = append(b.toHost, wire.AppendBlock(nil, b.expected, []byte{5}))
			}
		}
	}
	b.toHost = append(b.toHost, wire.AppendBlock(nil, b.expected, nil))
}

func (b *bench) receiveBlock() {
	b.link.Receive(frame(b.toHost[0]), b.now)
	b.toHost = b.toHost[1:]
	b.collectAcks()
}

func (b *bench) timeout() error {
	if deadline := b.link.Deadline(); deadline != Never {
		b.now = max(b.now, deadline)
	}
	return b.link.Tick(b.now)
}

// settle gives the link a perfect wire until every command is acknowledged.
func (b *bench) settle() error {
	for step := 0; b.acked < b.pushed || b.link.Searching() || len(b.toHost) > 0; step++ {
		switch b.emit(); {
		case step > 100_000:
			b.t.Fatalf("no end: %d of %d commands are acknowledged", b.acked, b.pushed)
		case len(b.toMCU) > 0:
			b.runBlock()
		case len(b.toHost) > 0:
			b.receiveBlock()
		default:
			if err := b.timeout(); err != nil {
				return err
			}
		}
	}
	return nil
}

func settled(t *testing.T, seq uint8) *bench {
	b := newBench(t, seq, 0)
	if err := b.settle(); err != nil {
		t.Fatal(err)
	}
	return b
}

func TestAnEchoOfAnOldAckIsHarmless(t *testing.T) {
	b := settled(t, 2)
	b.toHost = append(b.toHost, wire.AppendBlock(nil, 0, nil), wire.AppendBlock(nil, 0, nil), wire.AppendBlock(nil, 0, nil))
	for range 3 {
		b.receiveBlock()
	}
	b.push(10, false)
	if err := b.settle(); err != nil || b.ran != 10 {
		t.Errorf("%d commands ran: %v", b.ran, err)
	}
}

func TestAnMCUWithAnotherSequenceGetsNoNewCommands(t *testing.T) {
	for seq, want := range map[uint8]error{0: ErrRestarted, 1: recovery.ErrOutOfStep} {
		b := settled(t, 13)
		b.expected, b.toHost = seq, [][]byte{wire.AppendBlock(nil, seq, []byte{5})}
		b.receiveBlock()
		b.push(10, true)
		if err := b.settle(); !errors.Is(err, want) || b.ran > 0 {
			t.Errorf("at sequence %d, %d commands ran: %v", seq, b.ran, err)
		}
	}
}

func TestASuspendedHostDoesNotCallTheMCUSilent(t *testing.T) {
	b := settled(t, 0)
	b.push(1, false)
	b.emit()
	b.now += time.Hour
	if err := errors.Join(b.link.Tick(b.now), b.settle()); err != nil || b.ran != 1 {
		t.Errorf("%d commands ran: %v", b.ran, err)
	}
}

// FuzzLink lets the input decide what the wire does and when. Whatever it does,
// commands run once and in order, only those that ran are acknowledged, and the
// link recovers or says that it cannot.
func FuzzLink(f *testing.F) {
	f.Add([]byte("\x00\x01\x02\x02\x07\x01\x02\x02\xf0\xf8\x03\x01\x01\x02\x04\x05\x06\x07\x01\x02"), uint8(5), true)
	f.Add([]byte("\x07\x01\x02\x07\x01\x02\x02\xf8\xf8\x05\x01\x06\x01\x02\x02\x02\x03\x07\x07"), uint8(0), false)
	f.Fuzz(func(t *testing.T, script []byte, seq uint8, windowed bool) {
		b := newBench(t, seq, map[bool]int{true: 192}[windowed])
		for _, op := range script {
			b.now += time.Duration(op>>4) * 100 * time.Microsecond
			b.emit()
			switch op &= 15; {
			case op&7 == 0:
				b.push(20, op == 8)
			case op&7 == 7:
				if err := b.timeout(); err != nil {
					if !errors.Is(err, ErrSilent) {
						t.Fatal(err)
					}
					return
				}
			case op&7 == 1 && len(b.toMCU) > 0:
				b.runBlock()
			case op&7 == 2 && len(b.toHost) > 0:
				b.receiveBlock()
			case op&7 == 3 && len(b.toMCU) > 0:
				b.toMCU = b.toMCU[1:]
			case op&7 == 4 && len(b.toHost) > 0:
				b.toHost = b.toHost[1:]
			case op&7 == 5 && len(b.toMCU) > 0:
				b.toMCU = slices.Insert(b.toMCU, 0, b.toMCU[0])
			case op&7 == 6 && len(b.toHost) > 0:
				b.toHost = slices.Insert(b.toHost, 0, b.toHost[0])
			}
		}
		patient := b.now < 2*time.Second
		if err := b.settle(); err != nil && (patient || !errors.Is(err, ErrSilent)) {
			t.Fatal(err)
		}
	})
}
