package vectors

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// Encode returns commands that are separated by semicolons as a block's content. It
// panics if the test has misspelled one.
func Encode(b *codec.Binding, commands string) (content []byte) {
	for text := range strings.SplitSeq(commands, ";") {
		command, err := b.Parse(text)
		if err == nil {
			content, err = command.Append(content, b)
		}
		if err != nil {
			panic(err)
		}
	}
	return content
}

// Text returns the one message of a block from an MCU, or "ack".
func Text(b *codec.Binding, f *wire.Frame) string {
	if f.Err != nil {
		return "damage: " + f.Err.Error()
	}
	if len(f.Content) == 0 {
		return "ack"
	}
	var msg codec.Untyped
	if n, err := msg.Decode(f.Content, b); err != nil || n != len(f.Content) {
		return fmt.Sprintf("damage: %x is not one message (%v)", f.Content, err)
	}
	return msg.String()
}

var clockValue = regexp.MustCompile(`clock=\d+`)

// describe returns a block's sequence number and message, without what differs from
// run to run or with the compressor.
func describe(b *codec.Binding, f *wire.Frame) string {
	s := clockValue.ReplaceAllString(Text(b, f), "clock=N")
	if strings.HasPrefix(s, "identify_response") {
		s, _, _ = strings.Cut(s, "data=")
		s += fmt.Sprintf("in %d bytes", f.Len)
	}
	return fmt.Sprintf("%x:%s", f.Seq, s)
}

func describeAll(b *codec.Binding, stream []byte) (all []string) {
	var scanner wire.Scanner
	scanner.Feed(stream)
	scanner.End()
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		all = append(all, describe(b, f))
	}
	return all
}

// An Exchange is a case of the corpus's exchanges.txt.
type Exchange struct{ Name, lines string }

// Exchanges returns all of them, or skips the test if there is no corpus.
func Exchanges(tb testing.TB) (all []Exchange) {
	tb.Helper()
	for _, text := range strings.Split(string(testenv.ReadCorpus(tb, "vectors", "exchanges.txt")), "\n== ")[1:] {
		name, lines, _ := strings.Cut(text, "\n")
		all = append(all, Exchange{name, strings.TrimSpace(lines)})
	}
	if len(all) < 19 {
		tb.Fatalf("exchanges.txt has only %d cases", len(all))
	}
	return all
}

// Play gives each input to answer, and fails the test unless that returns the blocks that
// real firmware did. Each side's blocks are read with its own binding.
func (e Exchange) Play(tb testing.TB, recorded, ours *codec.Binding, answer func(input []byte) []byte) {
	tb.Helper()
	var answered []byte
	for line := range strings.Lines(e.lines) {
		digits, _, _ := strings.Cut(line[1:], "#")
		stream, err := hex.DecodeString(strings.TrimSpace(digits))
		if err != nil {
			tb.Fatal(err)
		}
		if line[0] == '>' {
			answered = answer(stream)
		} else if got, want := describeAll(ours, answered), describeAll(recorded, stream); !slices.Equal(got, want) {
			tb.Errorf("the MCU sent %q, want %q", got, want)
		}
	}
}

// A Peer is an MCU in real time.
type Peer struct {
	Stream              io.ReadWriteCloser
	Commands, Responses *codec.Binding

	scanner wire.Scanner
	buf     [4096]byte
}

// Alone returns a block 0 with one command.
func (p *Peer) Alone(command string) []byte {
	return wire.AppendBlock(nil, 0, Encode(p.Commands, command))
}

// Exchange writes input, and returns the answers up to one that ends in last.
func (p *Peer) Exchange(tb testing.TB, input []byte, last string) (answers []string) {
	tb.Helper()
	giveUp := time.AfterFunc(10*time.Second, func() { p.Stream.Close() })
	defer giveUp.Stop()
	if _, err := p.Stream.Write(input); err != nil {
		tb.Fatal(err)
	}
	for {
		f := p.scanner.Next()
		if f == nil {
			n, err := p.Stream.Read(p.buf[:])
			if err != nil {
				tb.Fatalf("after %x, waiting for %q, got %q and then: %v", input, last, answers, err)
			}
			p.scanner.Feed(p.buf[:n])
		} else if s := describe(p.Responses, f); !strings.Contains(s, ":stats ") && !strings.HasSuffix(s, ":starting") {
			if answers = append(answers, s); strings.HasSuffix(s, last) {
				return answers
			}
		}
	}
}

// Settle flushes any half block, and sends a ping under every sequence number, so
// that one runs whatever the peer expects. Its pong ends the answers to input.
func (p *Peer) Settle(tb testing.TB, input []byte, round int) []string {
	tb.Helper()
	marker := fmt.Sprintf("data=b'round %d'", round)
	input = slices.Concat(input, bytes.Repeat([]byte{wire.Sync}, wire.MaxBlock+1))
	for seq := range uint8(16) {
		input = wire.AppendBlock(input, seq, Encode(p.Commands, "debug_ping "+marker))
	}
	// From the first that fits, all of them run: block 15 is answered as block 0.
	answers := p.Exchange(tb, input, "0:pong "+marker)
	return append(answers, p.Exchange(tb, nil, "0:ack")...)
}

// CompareBursts sends the same seeded bursts of damaged blocks to two MCUs that have just
// booted, and fails the test at the first answer that differs.
func CompareBursts(tb testing.TB, ours, klipper *Peer) {
	tb.Helper()
	rng := rand.New(rand.NewPCG(6, 2))
	var compared int
	agree := func(input []byte, answers func(*Peer) []string) {
		got, want := answers(ours), answers(klipper)
		if !slices.Equal(got, want) {
			tb.Fatalf("after %x:\nours    %q\nKlipper %q", input, got, want)
		}
		compared += len(want)
	}
	for round := range 2000 {
		input := RandomBlocks(rng, klipper.Commands)
		switch round % 100 {
		case 50:
			stop := klipper.Alone("emergency_stop")
			agree(stop, func(p *Peer) []string { return p.Exchange(tb, stop, "static_string_id=Command request") })
		case 60:
			input = klipper.Alone("allocate_oids count=1")
		case 70:
			input = klipper.Alone("clear_shutdown")
		}
		agree(input, func(p *Peer) []string { return p.Settle(tb, input, round) })
	}
	tb.Logf("%d blocks compared", compared)
}

// RandomBlocks returns a burst of harmless commands from block 0 on, with every kind of damage.
func RandomBlocks(rng *rand.Rand, b *codec.Binding) (stream []byte) {
	noise := func(n int) []byte {
		p := make([]byte, rng.IntN(n))
		for i := range p {
			p[i] = []byte{byte(rng.Uint32()), byte(rng.Uint32()), wire.Sync, 0x10 | byte(rng.IntN(16))}[rng.IntN(4)]
		}
		return p
	}
	var seq uint8
	for range 1 + rng.IntN(12) {
		var content []byte
		for range rng.IntN(4) {
			text := []string{"debug_nop", "get_config", "debug_ping data=b''", fmt.Sprintf("debug_ping data=00%x", noise(16))}[rng.IntN(4)]
			content = append(content, Encode(b, text)...)
		}
		block := wire.AppendBlock(nil, seq, content)
		switch rng.IntN(14) {
		case 0:
			block[rng.IntN(len(block))] ^= 1 << rng.IntN(8)
		case 1:
			block = block[:rng.IntN(len(block))]
		case 2:
			block = block[rng.IntN(len(block)):]
		case 3:
			block = noise(80)
		case 4:
			block = wire.AppendBlock(nil, uint8(rng.IntN(16)), content)
		case 5:
			block, seq = append(block, block...), seq+1
		case 6:
			block, seq = append([]byte{wire.Sync, wire.Sync}, block...), seq+1
		default:
			seq++
		}
		stream = append(stream, block...)
	}
	return stream
}
