package klipper

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A field is a value for the parameter of that name, if the response has one.
type field struct {
	name  string
	int   uint32
	bytes []byte
}

func num(name string, v uint32) field  { return field{name: name, int: v} }
func data(name string, v []byte) field { return field{name: name, bytes: v} }

func flag(name string, v bool) field {
	if v {
		return num(name, 1)
	}
	return num(name, 0)
}

// A responder sends responses in whatever layout a dictionary has for them.
type responder struct {
	core      *firmware.MCU
	binding   *codec.Binding
	cutsShort bool    // a buffer that is too long for a block; otherwise the response is dropped
	dropped   *uint64 // counts those

	// Scratch space.
	fields  []field
	args    []codec.Arg
	encoded []byte
}

// respond sends a response, if the dictionary has it. Parameters without a field are zero.
func (r *responder) respond(name string, fields ...field) {
	msg := r.binding.Dictionary().Lookup(codec.Response, name)
	if msg == nil {
		return
	}
	r.args = slices.Grow(r.args[:0], len(msg.Params))[:len(msg.Params)]
	clear(r.args)
	var last *codec.Arg // of the buffers
	for _, f := range fields {
		if i := msg.Index(f.name); i >= 0 {
			if r.args[i] = (codec.Arg{Int: f.int, Bytes: f.bytes}); len(f.bytes) > 0 {
				last = &r.args[i]
			}
		}
	}
	for {
		var err error
		if r.encoded, err = (codec.Untyped{Message: msg, Args: r.args}).Append(r.encoded[:0], r.binding); err == nil {
			r.core.Transmit(r.encoded)
			return
		}
		if !r.cutsShort || last == nil || len(last.Bytes) == 0 {
			*r.dropped++
			return
		}
		last.Bytes = last.Bytes[:min(len(last.Bytes)-1, wire.MaxContent)]
	}
}

// A coreFormat is a response as the core or a module writes it.
type coreFormat struct {
	name   string
	params []string // each as NAME=TYPE
}

// RefusalKey is the key of the response to a command that a shutdown keeps from running.
var RefusalKey = keyOf(refusal)

const refusal = "is_shutdown static_string_id=%hu"

var coreFormats = formatsByKey(
	refusal,
	"analog_in_state oid=%c next_clock=%u values=%*s",
	"buttons_state oid=%c ack_count=%c state=%*s",
	"clock clock=%u",
	"config is_config=%c crc=%u is_shutdown=%c move_count=%hu",
	"shutdown clock=%u static_string_id=%hu",
	"starting",
	"stats count=%u sum=%u sumsq=%u",
	"uptime high=%u clock=%u",
)

func keyOf(format string) firmware.Key { return firmware.Key(crc32.ChecksumIEEE([]byte(format))) }

func formatsByKey(formats ...string) map[firmware.Key]coreFormat {
	byKey := map[firmware.Key]coreFormat{}
	for _, format := range formats {
		words := strings.Fields(format)
		byKey[keyOf(format)] = coreFormat{words[0], words[1:]}
	}
	return byKey
}

// translate sends a response whose parameters have been written in the core's format.
func (r *responder) translate(f coreFormat, params []byte) {
	r.fields = r.fields[:0]
	at := 0
	for _, param := range f.params {
		var v field
		if name, kind, _ := strings.Cut(param, "="); kind == "%*s" {
			v.name = name
			v.bytes, at = wire.ConsumeBytes(params, at)
		} else {
			v.name = name
			v.int, at = wire.ConsumeInt(params, at)
		}
		r.fields = append(r.fields, v)
		if v.name == "values" { // before analog reports were batched, each had one value
			r.fields = append(r.fields, num("value", uint32(binary.LittleEndian.Uint16(v.bytes))))
		}
	}
	r.respond(f.name, r.fields...)
}
