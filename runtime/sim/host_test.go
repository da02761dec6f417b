package sim_test

import (
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A host speaks to the simulator in virtual time, block by block, and never retransmits.
// On the built-in board, a millisecond is 64000 ticks.
type host struct {
	*sim.MCU
	t    *testing.T
	port io.ReadWriteCloser
	seq  uint8

	mu     sync.Mutex
	unread []byte
}

// bench runs test in a bubble, with a host that has read the board's greeting.
func bench(t *testing.T, cfg sim.Config, test func(t *testing.T, h *host)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		h := plugIn(t, sim.Start(t, cfg))
		h.bytes()
		test(t, h)
	})
}

func plugIn(t *testing.T, board *sim.MCU) *host {
	h := &host{MCU: board, t: t, port: board.Connect()}
	go func() { _, _ = io.Copy(h, h.port) }()
	return h
}

func (h *host) Write(p []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.unread = append(h.unread, p...)
	return len(p), nil
}

// bytes returns what has arrived since the last call.
func (h *host) bytes() []byte {
	synctest.Wait()
	h.mu.Lock()
	defer h.mu.Unlock()
	p := h.unread
	h.unread = nil
	return p
}

// block returns the next block, holding commands that are separated by semicolons.
func (h *host) block(commands string) []byte {
	h.t.Helper()
	h.seq++
	return wire.AppendBlock(nil, h.seq-1, vectors.Encode(h.Binding(), commands))
}

func (h *host) write(p []byte) {
	h.t.Helper()
	if _, err := h.port.Write(p); err != nil {
		h.t.Fatal(err)
	}
}

// read returns the messages that have arrived, with "ack" for an empty block.
func (h *host) read() []string {
	var texts []string
	for _, f := range frames(h.bytes()) {
		texts = append(texts, text(h.Binding(), f))
	}
	return texts
}

// expect checks the messages that have arrived, apart from acks and stats.
func (h *host) expect(want ...string) {
	h.t.Helper()
	got := slices.DeleteFunc(h.read(), func(s string) bool { return s == "ack" || strings.HasPrefix(s, "stats ") })
	if !slices.Equal(got, want) {
		h.t.Fatalf("the MCU sent %q, want %q", got, want)
	}
}

// ask sends a block and checks its responses.
func (h *host) ask(commands string, want ...string) {
	h.t.Helper()
	h.write(h.block(commands))
	h.expect(want...)
}

// run sends a block for each of the commands, which have no response.
func (h *host) run(commands ...string) {
	h.t.Helper()
	for _, c := range commands {
		h.ask(c)
	}
}

func (h *host) configure(commands ...string) {
	h.t.Helper()
	h.run("allocate_oids count=8")
	h.run(commands...)
	h.run("finalize_config crc=1")
}

func (h *host) pin(name string) *sim.Pin { return must(h.Pin(name)) }

func frames(stream []byte) (all []wire.Frame) {
	var scanner wire.Scanner
	scanner.Feed(stream)
	scanner.End()
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		f.Content = slices.Clone(f.Content)
		all = append(all, *f)
	}
	return all
}

func text(b *codec.Binding, f wire.Frame) string {
	var msg codec.Untyped
	switch {
	case f.Err != nil:
		return "damage"
	case len(f.Content) == 0:
		return "ack"
	}
	if n, err := msg.Decode(f.Content, b); err != nil || n != len(f.Content) {
		return "malformed"
	}
	return msg.String()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func equalSlices[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// edited returns the built-in dictionary with each old text replaced by the new one after it.
func edited(oldNew ...string) *parse.Dictionary {
	return must(parse.Parse([]byte(strings.NewReplacer(oldNew...).Replace(string(sim.DefaultDictionary().JSON)))))
}
