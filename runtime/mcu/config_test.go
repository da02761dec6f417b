package mcu_test

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func (r *rig) configureLED(pin klipper.Pin) (mcu.ConfigResult, error) {
	config := r.conn.Config()
	oid := outputOID(config.NewOID())
	config.Add(klipper.ConfigDigitalOut{OID: oid, Pin: pin})
	config.AddRestart(klipper.UpdateDigitalOut{OID: oid})
	config.AddInit(r.parse("debug_nop"))
	return config.Apply(r.ctx)
}

func (r *rig) wantRan(want ...string) {
	r.Helper()
	var got []string
	for _, c := range r.sim.Commands() {
		if name := c.Message.Name; name != "identify" && !strings.HasPrefix(name, "get_") {
			got = append(got, name)
		}
	}
	if !slices.Equal(got, want) {
		r.Errorf("the MCU ran %q, want %q", got, want)
	}
}

func TestConfigTellsFreshSameAndDifferentApart(t *testing.T) {
	crc := crc32.ChecksumIEEE([]byte("allocate_oids count=1\nconfig_digital_out oid=0 pin=PA5 value=0 default_value=0 max_duration=0"))
	for name, edits := range map[string]map[[2]string]int{
		"current":       nil,
		"renumbered":    {{"commands", "-allocate_oids"}: 0, {"commands", "allocate_oids count=%c"}: 300},
		"another order": {{"responses", "-config"}: 0, {"responses", "config is_config=%c crc=%u move_count=%hu is_shutdown=%c"}: 300},
		"oldest":        {{"responses", "-config"}: 0, {"responses", "config is_config=%c crc=%u move_count=%hu"}: 300},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				board := sim.Start(t, sim.Config{Dictionary: variant(t, edits), MoveQueue: 500})
				for _, fresh := range []bool{true, false} {
					got, err := connectTo(t, board, board.Connect()).configureLED(klipper.PinPA5)
					if want := (mcu.ConfigResult{Fresh: fresh, CRC: crc, MoveCount: 500}); got != want {
						t.Fatalf("got %+v, %v; want %+v", got, err, want)
					}
				}
				r := connectTo(t, board, board.Connect())
				_, err := r.configureLED(klipper.PinPA6)
				if e, ok := errors.AsType[*mcu.ConfigMismatchError](err); !ok || e.MCU != crc {
					t.Errorf("another pin gave %v", err)
				}
				r.wantRan("allocate_oids", "config_digital_out", "finalize_config", "debug_nop", "update_digital_out", "debug_nop")
			})
		})
	}
}

func TestConfigValidatesAllBeforeItSendsAny(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		config := r.conn.Config()
		config.Add(klipper.ConfigEndstop{OID: endstopOID(config.NewOID()), Pin: "PZ1"}, klipper.FinalizeConfig{}, klipper.Pong{}, nil, klipper.ConfigSPIShutdown{OID: klipper.SPIShutdown(mcu.ObjectOf(0)), SPIOID: spiOID(8)})
		config.AddRestart(klipper.UpdateDigitalOut{OID: outputOID(9)})
		config.AddInit(klipper.SPISend{OID: spiOID(0), Data: make([]byte, 60)})
		_, err := r.configureLED(klipper.PinPA5)
		for _, want := range []string{"PZ1", "finalize_config cannot", "not a command", "oid=9", "is nil", "its spi_oid", "too long"} {
			if !strings.Contains(fmt.Sprint(err), want) {
				r.Errorf("the error lacks %q: %v", want, err)
			}
		}
		for range 254 {
			config.NewOID()
		}
		if _, err := config.Apply(r.ctx); !strings.Contains(fmt.Sprint(err), "256 oids") {
			r.Errorf("too many oids gave %v", err)
		}
		r.wantRan()
	})
}

func TestConfigReportsTheFirmwaresRefusal(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.conn.Config().Add(klipper.ConfigTrsync{OID: trsyncOID(0)})
		_, err := r.configureLED(klipper.PinPA5)
		r.isShutdown(err, "Can't assign oid")
		_, err = r.conn.Config().Apply(r.ctx)
		r.isShutdown(err, "Can't assign oid")
	})
}
