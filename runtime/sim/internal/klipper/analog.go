package klipper

import (
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
)

var analogIns = peripheral{
	configs: []behaviour{{"config_analog_in oid pin", func(m *Model, c command) error {
		a := &analogIn{core: m.core}
		if err := a.Config(m.core, firmware.OID(c.oid()), c.pin("pin")); err != nil {
			return err
		}
		return m.assign(c, a)
	}}},
	commands: []behaviour{
		// Older formats lack two of the parameters. Zeros do what that firmware did.
		{"query_analog_in oid clock sample_ticks sample_count rest_ticks min_value max_value", on(func(a *analogIn, c command) error {
			return a.Query(a.core, c.clock(), c.span("sample_ticks"), c.byte("sample_count"), c.span("rest_ticks"),
				c.byte("bytes_per_report"), uint16(c.int("min_value")), uint16(c.int("max_value")), c.byte("range_check_count"))
		})},
	},
}

type analogIn struct {
	module.AnalogIn
	core *firmware.MCU
}

func (a *analogIn) halt() { a.OnShutdown(a.core) }
