package sim_test

import (
	"io"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/transport"
)

func TestGivesTheRecordedAnswersOfRealFirmware(t *testing.T) {
	dict := must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-linuxprocess")))
	for _, exchange := range vectors.Exchanges(t) {
		t.Run(exchange.Name, func(t *testing.T) {
			bench(t, sim.Config{Dictionary: dict}, func(t *testing.T, h *host) {
				exchange.Play(t, h.Binding(), h.Binding(), func(input []byte) []byte {
					h.write(input)
					return h.bytes()
				})
			})
		})
	}
}

func newPeer(stream io.ReadWriteCloser, b *codec.Binding) *vectors.Peer {
	return &vectors.Peer{Stream: stream, Commands: b, Responses: b}
}

// twins returns real firmware and a simulator with its dictionary, both just booted.
func twins(t *testing.T) (firmware, simulator *vectors.Peer) {
	t.Helper()
	first, _ := testenv.StartFirmware(t)
	conn := must(mcu.Dial(t.Context(), first))
	dict, binding := conn.Dictionary(), conn.Binding()
	conn.Close()

	fresh, _ := testenv.StartFirmware(t)
	firmware = newPeer(must(transport.Open(t.Context(), fresh)), binding)
	t.Cleanup(func() { firmware.Stream.Close() })
	simulator = newPeer(sim.Start(t, sim.Config{Dictionary: dict}).Connect(), binding)
	return firmware, simulator
}

func TestJudgesCommandsAsRealFirmwareDoes(t *testing.T) {
	firmware, simulator := twins(t)
	const fails = "!" // marks the commands that cause a shutdown
	for round, command := range []string{
		"!clear_shutdown", "!config_reset", "!config_trsync oid=0", "allocate_oids count=4", "!allocate_oids count=4",
		"config_trsync oid=1", "!config_trsync oid=1", "!config_trsync oid=4", "config_spi_without_cs oid=2",
		"spi_transfer oid=2 data=010203", "!spi_transfer oid=1 data=01", "!spi_set_bus oid=2 spi_bus=spidev0.0 mode=4 rate=1",
		"!stepper_get_position oid=1", "!endstop_query_state oid=9", "!queue_step oid=0 interval=1 count=1 add=0",
		"trsync_trigger oid=1 reason=3", "trsync_start oid=1 report_clock=0 report_ticks=0 expire_reason=4",
		"trsync_trigger oid=257 reason=261", "trsync_trigger oid=1 reason=6", "trsync_set_timeout oid=1 clock=0",
		"finalize_config crc=4000000000", "get_config", "!finalize_config crc=1", "!config_trsync oid=3", "get_config",
		"identify offset=0 count=257", "identify offset=0 count=57",
	} {
		var answers [2][]string
		for i, p := range []*vectors.Peer{simulator, firmware} {
			input := p.Alone(strings.TrimPrefix(command, fails))
			if strings.HasPrefix(command, fails) {
				answers[i] = p.Exchange(t, input, "")
				answers[i] = append(answers[i], p.Settle(t, nil, round)...)
				input = p.Alone("clear_shutdown")
			}
			answers[i] = append(answers[i], p.Settle(t, input, round)...)
		}
		equalSlices(t, command, answers[0], answers[1]...)
	}
}

func TestAnswersRandomBlocksAsRealFirmwareDoes(t *testing.T) {
	firmware, simulator := twins(t)
	vectors.CompareBursts(t, simulator, firmware)
}
