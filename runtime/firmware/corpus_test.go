package firmware_test

import (
	"context"
	"slices"
	"testing"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/board/process"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/transport"
)

// renumbered takes commands under the ids of another dictionary, so that the full
// firmware can be given the very bytes that Klipper's was.
type renumbered struct {
	firmware.Dispatcher
	theirs *parse.Dictionary
}

func (r renumbered) Dispatch(m *firmware.MCU, id int32, args *firmware.Args) error {
	for _, msg := range r.theirs.Messages {
		if ours := megaBinding.Dictionary().Lookup(parse.Command, msg.Name); msg.ID == id && ours != nil {
			return r.Dispatcher.Dispatch(m, ours.ID, args)
		}
	}
	return r.Dispatcher.Dispatch(m, id, args)
}

func renumber(m *firmware.MCU, theirs *parse.Dictionary) *firmware.MCU {
	m.Wrap(func(d firmware.Dispatcher) firmware.Dispatcher { return renumbered{d, theirs} })
	return m
}

func TestGivesTheRecordedAnswersOfKlippersFirmware(t *testing.T) {
	klipper := must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-linuxprocess")))
	for _, exchange := range vectors.Exchanges(t) {
		t.Run(exchange.Name, func(t *testing.T) {
			h := boot(t, 0)
			renumber(h.m, klipper)
			exchange.Play(t, codec.Bind(klipper), h.binding, func(input []byte) []byte {
				h.write(input)
				return h.bytes()
			})
		})
	}
}

// scripts returns those of board.txt for which the full firmware has the commands.
func scripts(t *testing.T) []vectors.Script {
	ours := slices.DeleteFunc(vectors.Scripts(t), func(s vectors.Script) bool {
		lacks := func(name string) bool { return megaBinding.Dictionary().Lookup(parse.Command, name) == nil }
		// Klipper cuts a value of 256 down to 0, where we refuse it.
		return s.Name == "out-update-256" || slices.ContainsFunc(s.Commands(), lacks)
	})
	if len(ours) < 37 {
		t.Fatalf("only %d scripts fit", len(ours))
	}
	return ours
}

func TestDoesWhatKlippersFirmwareDidOnABoard(t *testing.T) {
	for _, script := range scripts(t) {
		t.Run(script.Name, func(t *testing.T) { script.Play(t, boot(t, 1000*ms)) })
	}
}

func TestHasKlippersFormats(t *testing.T) {
	klipper := must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-atmega2560")))
	var shared int
	for _, ours := range megaBinding.Dictionary().Messages {
		if theirs := klipper.Lookup(ours.Kind, ours.Name); theirs != nil {
			if shared++; ours.Format != theirs.Format {
				t.Errorf("ours is %q, and Klipper's %q", ours.Format, theirs.Format)
			}
		}
	}
	if want := 11 + 9 + 11 + 2; shared != want { // the core's commands and responses, and the modules'
		t.Errorf("%d messages have Klipper's names, want %d", shared, want)
	}
}

func TestAnswersRandomBlocksAsKlippersFirmwareDoes(t *testing.T) {
	first, _ := testenv.StartFirmware(t)
	conn := must(mcu.Dial(t.Context(), first))
	binding := conn.Binding()
	conn.Close()
	fresh, _ := testenv.StartFirmware(t)

	server := must(process.Listen("pty:"))
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() {
		served <- server.Serve(ctx, func(b firmware.Board) *firmware.MCU {
			return renumber(full.NewFirmware(b), binding.Dictionary())
		}, new(virtualBoard))
	}()
	defer func() {
		stop()
		if err := <-served; err != nil {
			t.Error(err)
		}
	}()

	ours := &vectors.Peer{Stream: must(transport.Open(ctx, server.Address())), Commands: binding, Responses: megaBinding}
	defer ours.Stream.Close()
	klipper := &vectors.Peer{Stream: must(transport.Open(ctx, fresh)), Commands: binding, Responses: binding}
	defer klipper.Stream.Close()
	vectors.CompareBursts(t, ours, klipper)
}
