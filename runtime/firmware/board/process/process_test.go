package process_test

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/board/process"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/transport"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	m.Run()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A served firmware runs until stop, or the test's end.
type served struct {
	address string
	pins    process.MemoryPins
	binding *codec.Binding
	boots   atomic.Int32
	stop    func()
	turn    chan struct{} // between the test and a handler that hangs
}

func serve(t *testing.T) *served {
	server := must(process.Listen("tcp://127.0.0.1:0"))
	ctx, cancel := context.WithCancel(t.Context())
	s, booted, ended := &served{address: server.Address(), turn: make(chan struct{})}, make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		err := server.Serve(ctx, func(b firmware.Board) *firmware.MCU {
			m := full.NewFirmware(b)
			m.Wrap(func(d firmware.Dispatcher) firmware.Dispatcher { return hanging{d, s} })
			if s.boots.Add(1) == 1 {
				s.binding = codec.Bind(must(parse.Parse([]byte(m.Dictionary()))))
				close(booted)
			}
			return m
		}, &s.pins)
		if err != nil {
			t.Error(err)
		}
	}()
	s.stop = func() { cancel(); <-ended }
	t.Cleanup(s.stop)
	<-booted
	return s
}

// light connects, and switches gpio3 on with block 0.
func (s *served) light(t *testing.T) *vectors.Peer {
	p := &vectors.Peer{Stream: must(transport.Open(t.Context(), s.address)), Commands: s.binding, Responses: s.binding}
	t.Cleanup(func() { p.Stream.Close() })
	if p.Exchange(t, p.Alone("light pin=gpio3 rests_high=0"), "1:ack"); !s.pins.Get(3) {
		t.Fatal("the pin is not on")
	}
	return p
}

func (s *served) block(seq uint8, commands string) []byte {
	return wire.AppendBlock(nil, seq, vectors.Encode(s.binding, commands))
}

func TestAPanicIsAShutdownThatLeavesNoOutputOn(t *testing.T) {
	s := serve(t)
	p := s.light(t)
	p.Exchange(t, s.block(1, "crash index=64"), "static_string_id=Handler failed")
	if s.pins.Get(3) {
		t.Error("the pin is still on")
	}
	s.restartBy(t, p, s.block(2, "crash index=64")) // another, in the shutdown
}

// restartBy sends a block, and checks that the firmware then starts again with its pin off.
func (s *served) restartBy(t *testing.T, p *vectors.Peer, block []byte) {
	t.Helper()
	must(p.Stream.Write(block))
	await(t, "a second boot", func() bool { return s.boots.Load() == 2 })
	if p.Exchange(t, p.Alone("debug_ping data=b'back'"), "1:pong data=b'back'"); s.pins.Get(3) {
		t.Error("the pin is still on")
	}
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for poll, end := time.Tick(time.Millisecond), time.Now().Add(10*time.Second); !happened(); {
		if (<-poll).After(end) {
			t.Fatalf("%s did not come", what)
		}
	}
}

func TestAResetLetsGoOfTheOutputsAndStartsAgain(t *testing.T) {
	s := serve(t)
	s.restartBy(t, s.light(t), s.block(1, "reset"))
}

// hanging makes debug_nop wait for the test, and then switch gpio3 on.
type hanging struct {
	firmware.Dispatcher
	*served
}

func (h hanging) Dispatch(m *firmware.MCU, id int32, args *firmware.Args) error {
	if id != h.binding.Dictionary().Lookup(parse.Command, "debug_nop").ID {
		return h.Dispatcher.Dispatch(m, id, args)
	}
	<-h.turn
	defer close(h.turn)
	return m.Board().ConfigureOutput(3, true)
}

func TestAHandlerThatHangsIsCutOffFromThePins(t *testing.T) {
	s := serve(t)
	s.restartBy(t, s.light(t), s.block(1, "debug_nop"))
	s.turn <- struct{}{}
	if <-s.turn; s.pins.Get(3) {
		t.Error("the handler has reached the pin after all")
	}
}

func TestTheEndLeavesNoOutputOn(t *testing.T) {
	s := serve(t)
	s.light(t).Exchange(t, s.block(1, "set_digital_out pin=gpio4 value=1"), "2:ack")
	if s.stop(); s.pins.Get(3) || s.pins.Get(4) {
		t.Error("a pin is still on")
	}
}

func TestOneHostAfterAnotherDrivesAnOutput(t *testing.T) {
	s := serve(t)
	must(mcu.Dial(t.Context(), s.address)).Close()
	conn := must(mcu.Dial(t.Context(), s.address))
	defer conn.Close()
	lamp := must(output.NewDigital(conn, output.DigitalConfig{Pin: "gpio5", Watchdog: output.NoWatchdog}))
	must(conn.Config().Apply(t.Context()))
	if err := lamp.Set(t.Context(), true); err != nil {
		t.Fatal(err)
	}
	await(t, "the edge", func() bool { return s.pins.Get(5) })
}

func TestAFirmwareThatCannotBootIsAnError(t *testing.T) {
	err := must(process.Listen("tcp://127.0.0.1:0")).Serve(t.Context(), func(firmware.Board) *firmware.MCU { panic("no") }, new(process.MemoryPins))
	if err == nil || !strings.Contains(err.Error(), "while it boots") {
		t.Errorf("the error is %v", err)
	}
}
