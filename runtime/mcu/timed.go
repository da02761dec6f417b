package mcu

import (
	"fmt"
	"reflect"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/link"
)

// This file has what a client does about the instants in a command that it sends.

// prepare does for any message what its generated method does: it encodes m, checks its
// instants, and returns the client that sends it in time.
func (c Client) prepare(m codec.Message) (Client, []byte, error) {
	cmd, err := encode(m, c.Binding())
	if err != nil {
		return c, nil, err
	}
	c = c.ActingAt(actsAt(m))
	return c, cmd, c.checkInstants(m)
}

// actsAt returns the instant at which a command takes effect, or 0 if it does on arrival.
func actsAt(m codec.Message) Instant {
	switch m := m.(type) {
	case interface{ ActsAt() Instant }:
		return m.ActsAt()
	case interface{ ActsAt_() Instant }: // a generated type that has a field ActsAt
		return m.ActsAt_()
	default:
		return 0
	}
}

// ActingAt returns a client for a command that acts at an instant: that is its
// ReqClock, unless c has one. Generated code calls it.
func (c Client) ActingAt(i Instant) Client {
	if c.opts.ReqClock == 0 {
		c.opts.ReqClock = i
	}
	return c
}

// A command carries 32 bits of an instant, so the MCU can tell only half a wrap each way.
const wrap, halfWrap = 1 << 32, 1 << 31

// CheckInstant returns a [*codec.ValueError] if a command that c sends now could reach the
// MCU so early that it takes i for the past, or if i seems to be a 32-bit clock that was
// converted and not extended. Generated code calls it.
func (c Client) CheckInstant(d *codec.Declaration, param string, i Instant) error {
	leaves := Instant(link.Earliest(uint64(c.opts.MinClock), uint64(c.opts.ReqClock)))
	if i == 0 || c.conn == nil || !c.conn.clock.synced {
		return nil
	}
	if i >= wrap && i.Sub(max(leaves, Instant(c.conn.clock.passed.Load()))) < halfWrap {
		return nil // as nearly always, the time need not be read
	}
	clock := c.conn.Clock()
	now := clock.Now()
	wrong := func(format string, args ...any) error {
		return &codec.ValueError{Message: d.Name(), Param: param, Problem: fmt.Sprintf(format, args...)}
	}
	lasts := func(span Ticks) time.Duration { return clock.Duration(span).Round(time.Millisecond) }
	if ahead := i.Sub(max(leaves, now)); ahead >= halfWrap {
		return wrong("is %v ahead, but this MCU's clock can tell only %v: send the command later, or hold it with a MinClock",
			lasts(ahead), lasts(halfWrap))
	}
	if i >= wrap || now < wrap || now.Sub(i) < halfWrap {
		return nil
	}
	err := wrong("is %v ago, before the MCU's clock first wrapped: if it is a 32-bit clock, use Clock.Extend and not a conversion",
		lasts(now.Sub(i)))
	if i >= clock.Instant(c.conn.epoch) { // the program may as well have planned it, and then been held up
		return fmt.Errorf("%w: %w", ErrTooLate, err)
	}
	return err
}

// checkInstants calls CheckInstant for the fields of a generated struct, which has one for
// each parameter. The MCU does not wait for a timestamp, so that may be any instant.
func (c Client) checkInstants(m codec.Message) error {
	fields := reflect.Indirect(reflect.ValueOf(m))
	if fields.Kind() != reflect.Struct {
		return nil
	}
	for n := range fields.NumField() {
		value := fields.Field(n)
		if value.Type() != reflect.TypeFor[Instant]() || fields.Type().Field(n).Tag.Get("mcu") == "timestamp" {
			continue
		}
		if declared, err := c.Binding().Resolve(m.Declaration()); err == nil && n < len(declared.Params) {
			if err := c.CheckInstant(m.Declaration(), declared.Params[n].Name, Instant(value.Uint())); err != nil {
				return err
			}
		}
	}
	return nil
}
