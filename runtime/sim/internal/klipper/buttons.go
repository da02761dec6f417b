package klipper

import (
	"cmp"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
)

var buttonSets = peripheral{
	configs: []behaviour{{"config_buttons oid button_count", func(m *Model, c command) error {
		b := &buttons{m: m}
		if err := b.Config(firmware.OID(c.oid()), c.byte("button_count")); err != nil {
			return err
		}
		return m.assign(c, b)
	}}},
	commands: []behaviour{
		{"buttons_add oid pos pin pull_up", on(func(b *buttons, c command) error {
			pull, refused := pullOf(b.m.dict, c.int("pull_up"))
			return cmp.Or(b.Add(b.m.core, c.byte("pos"), c.pin("pin"), int8(pull)), refused)
		})},
		{"buttons_query oid clock rest_ticks retransmit_count", on(func(b *buttons, c command) error {
			return b.Query(b.m.core, c.clock(), c.span("rest_ticks"), c.byte("retransmit_count"), c.byte("invert"))
		})},
		{"buttons_ack oid count", on(func(b *buttons, c command) error {
			b.Ack(c.byte("count"))
			return nil
		})},
	},
}

type buttons struct {
	module.ButtonSet
	m *Model
}

func (b *buttons) halt() { b.OnShutdown() }
