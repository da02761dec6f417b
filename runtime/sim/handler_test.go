package sim_test

import (
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestHandlerReplacesPrecedesOrRestoresTheBuiltInBehaviour(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		check(t, sim.Handle(h.MCU, func(ping klipper.DebugPing) error {
			if len(ping.Data) == 0 {
				return sim.ErrUnhandled
			}
			return h.Send(klipper.Stats{Count: uint32(ping.Data[0])})
		}))
		h.write(h.block("debug_ping data=07; debug_ping data=b''"))
		equalSlices(t, "answers", h.read(), "stats count=7 sum=0 sumsq=0", "pong data=b''", "ack")
		check(t, sim.Handle[klipper.DebugPing](h.MCU, nil))
		h.ask("debug_ping data=b'a'", "pong data=b'a'")
	})
}

func TestHandlersErrorIsAShutdown(t *testing.T) {
	for why, want := range map[string]string{"Timer too close": "Timer too close", "on fire": "?255"} {
		bench(t, sim.Config{}, func(t *testing.T, h *host) {
			check(t, h.HandleUntyped("debug_nop", func(codec.Untyped) error { return errors.New(why) }))
			h.ask("debug_nop; get_clock", "shutdown clock=0 static_string_id="+want)
			got, _ := h.ShutdownReason()
			equal(t, "reason", got, why)
		})
	}
}

func TestSlowHandlerDelaysCommandsButNotTimersOrTheWire(t *testing.T) {
	bench(t, sim.Config{Wire: sim.Wire{Latency: time.Millisecond}}, func(t *testing.T, h *host) {
		check(t, sim.Handle(h.MCU, func(klipper.DebugNop) error {
			time.AfterFunc(time.Second, func() { check(t, h.Send(klipper.DebugResult{Val: 1})) })
			time.Sleep(7 * time.Second)
			return nil
		}))
		h.write(h.block("debug_nop; get_clock"))
		time.Sleep(6 * time.Second)
		equalSlices(t, "meanwhile", h.read(), "debug_result val=1", "stats count=2 sum=1280 sumsq=3200")
		time.Sleep(2 * time.Second)
		equalSlices(t, "afterwards", h.read(), "clock clock=448064000", "ack")
	})
}

func TestRestartDuringAHandlerAbandonsItsBlock(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		check(t, sim.Handle(h.MCU, func(klipper.DebugNop) error {
			h.Restart()
			return errors.New("too late to count")
		}))
		h.write(append(h.block("debug_nop; get_clock"), h.block("get_clock")...))
		equalSlices(t, "answers", h.read(), "starting")
	})
}

func TestHandlerThatEndsItsGoroutineUnplugsTheHost(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		check(t, sim.Handle(h.MCU, func(klipper.DebugNop) error { runtime.Goexit(); return nil }))
		h.run("debug_nop")
		if _, err := h.port.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("Read: %v, want EOF", err)
		}
	})
}

func TestTypesThatDoNotFitAreRefused(t *testing.T) {
	bench(t, sim.Config{Dictionary: edited("count=%hu add=%hi", "count=%hu")}, func(t *testing.T, h *host) {
		_, ran := sim.Ran[klipper.QueueStep](h.MCU)
		for _, err := range []error{ran, sim.Handle(h.MCU, func(klipper.QueueStep) error { return nil })} {
			if !errors.As(err, new(*codec.MismatchError)) {
				t.Errorf("%v, want a mismatch", err)
			}
		}
		if sim.Handle(h.MCU, func(klipper.Stats) error { return nil }) == nil || h.Send(klipper.GetClock{}) == nil {
			t.Error("a response was handled, or a command sent")
		}
		if err := h.Send(klipper.Pong{Data: make([]byte, 58)}); !errors.Is(err, wire.ErrTooLong) {
			t.Errorf("Send: %v, want too long", err)
		}
	})
}

func TestHistoryKeepsTheLatestCommands(t *testing.T) {
	bench(t, sim.Config{History: 3}, func(t *testing.T, h *host) {
		h.write(h.block("debug_ping data=b'a'; debug_ping data=b'b'; debug_nop; debug_ping data=b'c'"))
		h.bytes()
		pings := must(sim.Ran[klipper.DebugPing](h.MCU))
		if len(pings) != 2 || string(pings[0].Data)+string(pings[1].Data) != "bc" || h.Commands()[1].String() != "debug_nop" {
			t.Errorf("pings %v among %v", pings, h.Commands())
		}
	})
	bench(t, sim.Config{History: -1}, func(t *testing.T, h *host) {
		h.run("debug_nop")
		equal(t, "commands kept", len(h.Commands()), 0)
	})
}

func TestCloseReportsALogThatFailed(t *testing.T) {
	gone, log := io.Pipe()
	check(t, gone.Close())
	board := must(sim.New(sim.Config{Log: log}))
	h := &host{MCU: board, t: t, port: board.Connect()}
	must(h.port.Read(make([]byte, wire.MaxBlock))) // starting
	h.write(h.block("debug_nop"))
	must(h.port.Read(make([]byte, wire.MaxBlock)))
	if err := board.Close(); !errors.Is(err, io.ErrClosedPipe) || !strings.Contains(err.Error(), "log") {
		t.Errorf("Close: %v, want the log's error", err)
	}
	if board.Send(klipper.Starting{}) == nil {
		t.Error("Send worked after Close")
	}
}

// roundTrip returns a function that sends the next of 16 pings, and reads to its ack.
func roundTrip(tb testing.TB) func() {
	board := sim.Start(tb, sim.Config{History: 8})
	port, buf := board.Connect(), make([]byte, 256)
	must(port.Read(buf))
	ping := must(klipper.DebugPing{Data: []byte("ping")}.Append(nil, board.Binding()))
	var seq uint8
	return func() {
		must(port.Write(wire.AppendBlock(buf[:0], seq, ping)))
		seq++
		must(port.Read(buf))
	}
}

// A host's own allocation tests count the simulator's too.
func TestRunningCommandsAllocatesNothing(t *testing.T) {
	equal(t, "allocations", testing.AllocsPerRun(1000, roundTrip(t)), 0)
}

func BenchmarkRoundTrip(b *testing.B) {
	ping := roundTrip(b)
	for b.Loop() {
		ping()
	}
}

func TestAPassiveBoardRunsWhateverItIsSent(t *testing.T) {
	bench(t, sim.Config{Passive: true}, func(t *testing.T, h *host) {
		sent := []string{
			"queue_step oid=9 interval=0 count=0 add=0", "clear_shutdown", "config_reset", "emergency_stop",
			"finalize_config crc=7", "finalize_config crc=8", "allocate_oids count=1", "allocate_oids count=1", "reset",
		}
		h.run(sent...)
		var ran []string
		for _, cmd := range h.Commands() {
			ran = append(ran, cmd.String())
		}
		equal(t, "commands", strings.Join(ran, ";"), strings.Join(sent, ";"))
		h.ask("get_config", "config is_config=1 crc=7 is_shutdown=0 move_count=1024")
		h.ask("stepper_get_position oid=9", "stepper_position oid=9 pos=0")
	})
}

func TestOnShutdownGetsTheFirstReasonOfEachShutdown(t *testing.T) {
	reasons := make(chan string, 3)
	bench(t, sim.Config{OnShutdown: func(why string) { reasons <- why }}, func(t *testing.T, h *host) {
		for _, command := range []string{"stepper_get_position oid=9", "emergency_stop", "clear_shutdown", "emergency_stop"} {
			h.write(h.block(command))
			h.read()
		}
		equal(t, "calls", len(reasons), 2)
		equal(t, "reasons", <-reasons+", "+<-reasons, "Invalid oid type, Command request")
	})
}
