package mcu_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// uart is a board on a serial line.
var uart = sim.Wire{Baud: 250000, Latency: time.Millisecond}

// A rig is a simulator with a host connected to it.
type rig struct {
	*testing.T
	ctx   context.Context
	sim   *sim.MCU
	conn  *mcu.Conn
	board klipper.Client
}

func connect(t *testing.T, cfg sim.Config, opts ...mcu.DialOption) *rig {
	t.Helper()
	board := sim.Start(t, cfg)
	return connectTo(t, board, board.Connect(), opts...)
}

func connectTo(t *testing.T, board *sim.MCU, stream io.ReadWriteCloser, opts ...mcu.DialOption) *rig {
	t.Helper()
	conn, err := mcu.Open(t.Context(), stream, opts...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	r := &rig{T: t, ctx: t.Context(), sim: board, conn: conn}
	r.board, err = klipper.Bind(conn)
	r.ok(err)
	return r
}

// virtual runs a test on a connected simulator, in virtual time.
func virtual(t *testing.T, cfg sim.Config, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(connect(t, cfg)) })
}

// elapse lets virtual time pass, and everything that it starts run.
func elapse(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) is(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got error %v, want %v", err, want)
	}
}

// isShutdown returns the details of err, which must be a shutdown for this reason.
func (r *rig) isShutdown(err error, reason string) mcu.ShutdownError {
	r.Helper()
	e, ok := errors.AsType[*mcu.ShutdownError](err)
	if !ok || e.Reason != reason {
		r.Fatalf("got error %v, want a shutdown for %q", err, reason)
	}
	return *e
}

func (r *rig) parse(text string) codec.Untyped {
	r.Helper()
	u, err := r.conn.Binding().Parse(text)
	r.ok(err)
	return u
}

// These return the object that has an oid, for tests that configure none.
func stepperOID(oid uint8) klipper.Stepper   { return klipper.Stepper(mcu.ObjectOf(oid)) }
func spiOID(oid uint8) klipper.SPI           { return klipper.SPI(mcu.ObjectOf(oid)) }
func i2cOID(oid uint8) klipper.I2C           { return klipper.I2C(mcu.ObjectOf(oid)) }
func trsyncOID(oid uint8) klipper.Trsync     { return klipper.Trsync(mcu.ObjectOf(oid)) }
func outputOID(oid uint8) klipper.DigitalOut { return klipper.DigitalOut(mcu.ObjectOf(oid)) }
func analogOID(oid uint8) klipper.AnalogIn   { return klipper.AnalogIn(mcu.ObjectOf(oid)) }
func endstopOID(oid uint8) klipper.Endstop   { return klipper.Endstop(mcu.ObjectOf(oid)) }

// mark is a command that only records its number, and that a shutdown refuses.
func mark(n uint32) klipper.QueueStep {
	return klipper.QueueStep{OID: stepperOID(0), Interval: mcu.Ticks(n), Count: 1}
}

func (r *rig) acceptMarks() {
	r.ok(sim.Handle(r.sim, func(klipper.QueueStep) error { return nil }))
}

func (r *rig) marks() []uint32 {
	r.Helper()
	steps, err := sim.Ran[klipper.QueueStep](r.sim)
	r.ok(err)
	numbers := make([]uint32, len(steps))
	for i, s := range steps {
		numbers[i] = uint32(s.Interval)
	}
	return numbers
}

func (r *rig) wantMarks(want ...uint32) {
	r.Helper()
	if got := r.marks(); !slices.Equal(got, want) {
		r.Fatalf("the MCU ran %d commands, %.20v; want %d, %.20v", len(got), got[:min(len(got), 20)], len(want), want[:min(len(want), 20)])
	}
}

func upTo(n uint32) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}

// ran returns the commands with this name that the MCU has run.
func (r *rig) ran(name string) []sim.Command {
	return slices.DeleteFunc(r.sim.Commands(), func(c sim.Command) bool { return c.Message.Name != name })
}

// drop loses the next n blocks that start with one of the named messages. The
// name "ack" means an empty block to the host.
func (r *rig) drop(w sim.Wire, n int, names ...string) {
	w.Drop = func(b sim.Block) bool {
		name := ""
		if m, err := r.sim.Binding().Peek(b.Content); err == nil {
			name = m.Name
		} else if b.ToHost {
			name = "ack"
		}
		if n == 0 || !slices.Contains(names, name) {
			return false
		}
		n--
		return true
	}
	r.ok(r.sim.SetWire(w))
}

// windowless is the simulator's own dictionary with no receive window, as over USB.
func windowless(t *testing.T) *parse.Dictionary {
	t.Helper()
	return variant(t, map[[2]string]int{{"config", "-RECEIVE_WINDOW"}: 0})
}

// variant is the simulator's own dictionary, edited. Each edit is a section and
// a key; "-" before the key removes what starts with it.
func variant(t *testing.T, edits map[[2]string]int) *parse.Dictionary {
	t.Helper()
	var top map[string]json.RawMessage
	if err := json.Unmarshal(sim.DefaultDictionary().JSON, &top); err != nil {
		t.Fatal(err)
	}
	for _, removing := range []bool{true, false} {
		for edit, value := range edits {
			prefix, remove := strings.CutPrefix(edit[1], "-")
			if remove != removing {
				continue
			}
			section := map[string]json.RawMessage{}
			_ = json.Unmarshal(top[edit[0]], &section) // a new section starts empty
			for key := range section {
				if remove && (key == prefix || strings.HasPrefix(key, prefix+" ")) {
					delete(section, key)
				}
			}
			if !remove {
				section[edit[1]], _ = json.Marshal(value)
			}
			top[edit[0]], _ = json.Marshal(section)
		}
	}
	text, _ := json.Marshal(top)
	dict, err := parse.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return dict
}

// A tap is a stream with its reads or writes replaced.
type tap struct {
	io.ReadWriteCloser
	read, write func([]byte) (int, error)
}

func (s *tap) Read(p []byte) (int, error) {
	if s.read != nil {
		return s.read(p)
	}
	return s.ReadWriteCloser.Read(p)
}

func (s *tap) Write(p []byte) (int, error) {
	if s.write != nil {
		return s.write(p)
	}
	return s.ReadWriteCloser.Write(p)
}
