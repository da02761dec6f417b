package firmware_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/wire"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// bindFixture binds the dictionary that a firmware of package fixture has on a board.
func bindFixture(name, board string) *codec.Binding {
	return codec.Bind(must(parse.Parse(must(os.ReadFile("../../internal/test/fixture/" + name + "/firmware." + board + ".dict")))))
}

// The virtual board has the clock and the pin names of the ATmega2560.
const ms = 16000

var megaBinding = bindFixture("full", "mega2560")

func pinNumber(name string) firmware.Pin {
	n, _ := megaBinding.Dictionary().Enumeration("pin").Value(name)
	return firmware.Pin(n)
}

// A virtualBoard's clock moves only when the test says so.
type virtualBoard struct {
	now       uint64
	in, out   []byte
	congested bool
	resets    int

	high      [96]bool
	edges     [96][]vectors.Edge
	analog    [96]uint16
	busyUntil uint64 // of the converter
}

func (b *virtualBoard) Now() firmware.Instant                                    { return firmware.Instant(b.now) }
func (*virtualBoard) Frequency() uint32                                          { return 1000 * ms }
func (*virtualBoard) MoveCount() uint16                                          { return 1024 }
func (*virtualBoard) Wait(firmware.Instant) bool                                 { return false }
func (*virtualBoard) FeedWatchdog()                                              {}
func (b *virtualBoard) Reset()                                                   { b.resets++ }
func (b *virtualBoard) Transmit(block []byte)                                    { b.out = append(b.out, block...) }
func (b *virtualBoard) Congested() bool                                          { return b.congested }
func (b *virtualBoard) Get(pin firmware.Pin) bool                                { return b.high[pin] }
func (*virtualBoard) Modulate(firmware.Pin, firmware.Ticks, firmware.Ticks) bool { return false }

func (b *virtualBoard) Receive(p []byte) int {
	n := copy(p, b.in)
	b.in = b.in[n:]
	return n
}

func (b *virtualBoard) exists(pin firmware.Pin, otherwise error) error {
	if pin >= firmware.Pin(len(b.high)) || pin/8 == 'I'-'A' {
		return otherwise
	}
	return nil
}

func (b *virtualBoard) ConfigureOutput(pin firmware.Pin, high bool) error {
	err := b.exists(pin, firmware.ErrNotOutput)
	if err == nil {
		b.Set(pin, high)
	}
	return err
}

func (b *virtualBoard) Set(pin firmware.Pin, high bool) {
	if high != b.high[pin] {
		b.high[pin], b.edges[pin] = high, append(b.edges[pin], edge(b.now, high))
	}
}

func edge(clock uint64, high bool) vectors.Edge {
	if high {
		return vectors.Edge{Clock: clock, Level: 1}
	}
	return vectors.Edge{Clock: clock}
}

func (b *virtualBoard) ConfigureInput(pin firmware.Pin, _ firmware.Pull) error {
	return b.exists(pin, firmware.ErrNotInput)
}

func (b *virtualBoard) ConfigureAnalog(pin firmware.Pin) error {
	return b.exists(pin, firmware.ErrNotAnalog)
}

func (b *virtualBoard) Sample(pin firmware.Pin) (uint16, bool) {
	return b.analog[pin], b.now >= b.busyUntil
}

// A talker numbers blocks, and reads what comes back.
type talker struct {
	binding *codec.Binding
	seq     uint8
}

func (t *talker) block(commands string) []byte {
	t.seq++
	return wire.AppendBlock(nil, t.seq-1, vectors.Encode(t.binding, commands))
}

// A host drives the full firmware on a virtual board. It is a [vectors.Rig].
type host struct {
	testing.TB
	talker
	board *virtualBoard
	m     *firmware.MCU
}

// boot returns a host that has read the firmware's greeting, at this clock.
func boot(tb testing.TB, clock uint64) *host {
	h := &host{TB: tb, talker: talker{binding: megaBinding}, board: &virtualBoard{now: clock}}
	h.m = full.NewFirmware(h.board)
	h.expect("starting")
	return h
}

// write gives the firmware bytes, and lets it run until it has nothing to do.
func (h *host) write(input []byte) {
	h.board.in = input
	for outcome := firmware.Began; outcome != firmware.Idle && outcome != firmware.Congested; outcome = h.m.Step() {
		h.m.RunTimers()
	}
}

func (h *host) bytes() (out []byte) {
	out, h.board.out = h.board.out, h.board.out[:0]
	return out
}

func (h *host) Send(commands string)               { h.write(h.block(commands)) }
func (h *host) Clock() uint64                      { return h.board.now }
func (h *host) SetPin(pin string, high bool)       { h.board.high[pinNumber(pin)] = high }
func (h *host) SetAnalog(pin string, value uint16) { h.board.analog[pinNumber(pin)] = value }
func (h *host) Edges(pin string) []vectors.Edge    { return h.board.edges[pinNumber(pin)] }

func (h *host) WaitUntil(clock uint64) {
	for b := h.board; b.now < clock; h.m.RunTimers() {
		next, _ := h.m.NextTimer() // that of the stats, if no other
		b.now = min(b.now+uint64(max(int32(next-b.Now()), 0)), clock)
	}
}

func (h *host) Responses() (texts []string) {
	var scanner wire.Scanner
	scanner.Feed(h.bytes())
	scanner.End()
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		texts = append(texts, vectors.Text(h.binding, f))
	}
	return texts
}

// expect checks what has come, apart from acks and stats.
func (h *host) expect(want ...string) {
	h.Helper()
	got := slices.DeleteFunc(h.Responses(), func(s string) bool { return s == "ack" || strings.HasPrefix(s, "stats ") })
	if !slices.Equal(got, want) {
		h.Fatalf("the MCU sent %q, want %q", got, want)
	}
}

func (h *host) ask(commands string, want ...string) {
	h.Helper()
	h.Send(commands)
	h.expect(want...)
}

// configure makes objects with these commands.
func (h *host) configure(commands ...string) {
	h.Helper()
	for _, command := range slices.Concat([]string{"allocate_oids count=20"}, commands, []string{"finalize_config crc=1"}) {
		h.ask(command)
	}
}

func (h *host) expectEdges(pin string, clocks ...uint64) {
	h.Helper()
	var got []uint64
	for _, e := range h.Edges(pin) {
		got = append(got, e.Clock)
	}
	if !slices.Equal(got, clocks) {
		h.Errorf("%s changed at %d, want %d", pin, got, clocks)
	}
}
