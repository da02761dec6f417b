package sim_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestNoOidOfKlippersOwnHostIsRefused(t *testing.T) {
	for _, row := range testenv.Table(t, "captures", "INDEX.tsv") {
		capture := strings.TrimSuffix(row[0], ".bin")
		if !strings.HasPrefix(capture, "klippy-") {
			continue
		}
		dict := must(parse.Parse(testenv.Dictionary(t, strings.TrimSuffix(row[1], ".dict"))))
		bench(t, sim.Config{Dictionary: dict}, func(t *testing.T, h *host) {
			lines := strings.Split(strings.TrimSpace(string(testenv.ReadCorpus(t, "captures", capture+".txt"))), "\n")
			for _, line := range lines[:min(len(lines), 2000)] {
				h.write(wire.AppendBlock(nil, h.seq, must(must(h.Binding().Parse(line)).Append(nil, h.Binding()))))
				h.seq++
				h.read()
				// The clocks of a recording are bound to be wrong.
				if why, down := h.ShutdownReason(); strings.Contains(why, "oid") {
					t.Fatalf("%s: %s: %s", capture, line, why)
				} else if down {
					h.run("clear_shutdown")
				}
			}
		})
	}
}

// first returns the first of these commands that the firmware has, or skips the test.
func (h *host) first(commands ...string) string {
	i := slices.IndexFunc(commands, func(name string) bool { return h.Binding().Dictionary().Lookup(parse.Command, name) != nil })
	if i < 0 {
		h.t.Skipf("it has none of %q", commands)
	}
	return commands[i]
}

// sent checks that one of the messages that come within a second ends in this text.
func (h *host) sent(suffix string) {
	h.t.Helper()
	time.Sleep(time.Second)
	if got := h.read(); !slices.ContainsFunc(got, func(s string) bool { return strings.HasSuffix(s, suffix) }) {
		h.t.Errorf("the MCU sent %.5q, and no %s", got, suffix)
	}
}

// Each scene gets a pin of the board, by name and by number, and the ticks of a millisecond.
var scenes = map[string]func(h *host, pin string, number, ms uint32){
	"button": func(h *host, pin string, number, ms uint32) {
		h.configure(h.first("config_buttons")+" oid=0 button_count=1", h.fill("buttons_add", params{"pin": number}))
		h.run(h.fill("buttons_query", params{"rest_ticks": ms, "retransmit_count": 99}))
		h.pin(pin).Set(true)
		h.sent(`ack_count=0 state=b'\x01'`)
	},
	"TMC": func(h *host, pin string, number, ms uint32) {
		h.configure(h.fill(h.first("config_tmcuart"), params{"rx_pin": number, "tx_pin": number, "bit_time": ms / 40}))
		must(h.AttachTMC(pin, 0)).SetRegister(2, 1)
		h.uart(readCount, countIsOne...)
	},
	"software SPI": func(h *host, pin string, number, _ uint32) {
		bus := h.fill(h.first("spi_set_sw_bus", "spi_set_software_bus"), nil)
		check(h.t, h.AttachSPI(pin, slices.Reverse))
		h.configure(h.fill("config_spi", params{"pin": number}), bus)
		h.ask("spi_transfer oid=0 data=b'ab'", "spi_transfer_response oid=0 response=b'ba'")
	},
	"I2C":          func(h *host, _ string, _, _ uint32) { readI2C(h, "i2c_set_bus", "config_i2c") },
	"software I2C": func(h *host, _ string, _, _ uint32) { readI2C(h, "i2c_set_sw_bus", "i2c_set_software_bus") },
	"homing": func(h *host, pin string, number, ms uint32) {
		h.configure(h.first("config_trsync")+" oid=1", h.fill(h.first("config_stepper"), params{"step_pin": number}),
			h.fill("config_endstop", params{"oid": 2, "pin": number}))
		must(h.Motor(pin)).AttachEndstop(h.pin(pin), func(position int64) bool { return position <= -7 })
		h.run(h.fill("trsync_start", params{"oid": 1}), "stepper_stop_on_trigger oid=0 trsync_oid=1",
			h.fill("endstop_home", params{"oid": 2, "sample_count": 1, "rest_ticks": ms / 3, "pin_value": 1, "trsync_oid": 1}),
			fmt.Sprintf("queue_step oid=0 interval=%d count=99 add=0", ms))
		time.Sleep(time.Second)
		h.write(h.block("stepper_get_position oid=0"))
		h.sent("pos=-7")
	},
}

func readI2C(h *host, setBus ...string) {
	commands := []string{h.fill(h.first("config_i2c"), params{"address": 9}), h.fill(h.first(setBus...), params{"address": 9})}
	if bytes.Contains(h.Binding().Dictionary().JSON, []byte("i2c_read not supported")) {
		h.t.Skip("it cannot read")
	}
	h.giveSercomPins()
	h.configure(slices.Compact(commands)...)
	check(h.t, h.AttachI2C("", 9, func(_, read []byte) error { copy(read, "hi"); return nil }))
	h.write(h.block(h.fill(h.first("i2c_transfer", "i2c_read"), params{"read_len": 2})))
	h.sent("response=b'hi'")
}

func TestDevicesWorkOnEveryFirmwareThatHasThem(t *testing.T) {
	play := func(t *testing.T, dict *parse.Dictionary) {
		pin, number := "?1", uint32(1)
		if pins := dict.Enumeration("pin"); pins != nil {
			pin = slices.Max(slices.Collect(pins.Names()))
			number, _ = pins.Value(pin)
		}
		frequency, _ := dict.Int("CLOCK_FREQ")
		for name, scene := range scenes {
			t.Run(name, func(t *testing.T) {
				bench(t, sim.Config{Dictionary: dict}, func(_ *testing.T, h *host) { scene(h, pin, number, uint32(frequency/1000)) })
			})
		}
	}
	t.Run("built-in", func(t *testing.T) { play(t, sim.DefaultDictionary()) })
	t.Run("corpus", func(t *testing.T) {
		for _, name := range testenv.Dictionaries(t) {
			if dict := must(parse.Parse(testenv.Dictionary(t, name))); dict.Lookup(parse.Command, "config_trsync") != nil { // since v0.10
				t.Run(name, func(t *testing.T) { play(t, dict) })
			}
		}
	})
}
