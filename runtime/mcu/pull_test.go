package mcu_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
)

// onChip is the simulator's own board, with another chip's name.
func onChip(t *testing.T, name string) sim.Config {
	t.Helper()
	own, _ := sim.DefaultDictionary().Text("MCU")
	dict, err := parse.Parse(bytes.ReplaceAll(sim.DefaultDictionary().JSON, fmt.Appendf(nil, "%q", own), fmt.Appendf(nil, "%q", name)))
	if err != nil {
		t.Fatal(err)
	}
	return sim.Config{Dictionary: dict}
}

func TestAPullOf255IsRefusedWhereItWouldPullUp(t *testing.T) {
	virtual(t, onChip(t, "stm32f446xx"), func(r *rig) {
		endstop := klipper.ConfigEndstop{OID: endstopOID(0), Pin: klipper.PinPC0, PullUp: 255}
		r.board.AddEndstop(endstop)
		_, applyErr := r.conn.Config().Apply(r.ctx)
		for way, err := range map[string]error{
			"Apply":      applyErr,
			"its method": r.board.SendConfigEndstop(r.ctx, endstop),
			"Send":       r.conn.Send(r.ctx, endstop),
			"text":       r.conn.Send(r.ctx, r.parse("buttons_add oid=0 pos=0 pin=PC0 pull_up=255")),
		} {
			if !errors.As(err, new(*codec.ValueError)) || !strings.Contains(err.Error(), "PullDown") {
				r.Errorf("%s gave %v", way, err)
			}
		}
		r.ok(r.conn.Flush(r.ctx))
		if n := len(r.ran("config_endstop")) + len(r.ran("buttons_add")); n > 0 {
			r.Errorf("%d of the commands were sent", n)
		}
	})
}

func TestAPullThatTheChipReadsAsItIsMeantIsSent(t *testing.T) {
	for name, pull := range map[string]klipper.Pull{"stm32f446xx": klipper.PullDown, "stm32g0b1xx": klipper.PullUp, "rp2040": 255} {
		virtual(t, onChip(t, name), func(r *rig) {
			r.board.AddEndstop(klipper.ConfigEndstop{Pin: klipper.PinPC0, PullUp: pull})
			_, err := r.conn.Config().Apply(r.ctx)
			r.ok(err)
			if ran, err := sim.Ran[klipper.ConfigEndstop](r.sim); len(ran) != 1 || ran[0].PullUp != pull {
				r.Errorf("%s ran %v, %v", name, ran, err)
			}
		})
	}
}
