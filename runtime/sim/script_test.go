package sim_test

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

// The corpus's board.txt has scripts that real firmware ran on an ATmega2560, and what came of each.
func TestBoardDoesWhatRealFirmwareDid(t *testing.T) {
	dict := must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-atmega2560")))
	for _, script := range vectors.Scripts(t) {
		t.Run(script.Name, func(t *testing.T) {
			bench(t, sim.Config{Dictionary: dict, MoveQueue: 669, Uptime: time.Second}, func(t *testing.T, h *host) { script.Play(t, scriptRig{h}) })
		})
	}
}

// A scriptRig is a [vectors.Rig].
type scriptRig struct{ h *host }

func (r scriptRig) Send(command string)                { r.h.write(r.h.block(command)) }
func (r scriptRig) Responses() []string                { return r.h.read() }
func (r scriptRig) Clock() uint64                      { return uint64(r.h.Clock()) }
func (r scriptRig) SetPin(pin string, high bool)       { r.h.pin(pin).Set(high) }
func (r scriptRig) SetAnalog(pin string, value uint16) { r.h.pin(pin).SetAnalog(value) }

func (r scriptRig) WaitUntil(clock uint64) {
	const ticksPerMicrosecond = 16
	time.Sleep(time.Duration(clock-r.Clock()) * time.Microsecond / ticksPerMicrosecond)
}

func (r scriptRig) Edges(pin string) (edges []vectors.Edge) {
	for _, e := range r.h.pin(pin).Edges() {
		edges = append(edges, vectors.Edge{Clock: uint64(e.Clock), Level: e.Level})
	}
	return edges
}
