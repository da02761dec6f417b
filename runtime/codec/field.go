package codec

import (
	"fmt"
	"math"

	"github.com/kgen-project/kgen/runtime/wire"
)

// This file has what generated code calls to read and write one field.

// ConsumeName is [wire.ConsumeInt] for parameter i of d, which the host holds by
// name. Generated code calls it.
func (b *Binding) ConsumeName(src []byte, at int, d *Declaration, i int) (string, int) {
	v, end := wire.ConsumeInt(src, at)
	if end < 0 {
		return "", end
	}
	m := b.lookup(d)
	if m.err != nil {
		return "", -1
	}
	return nameOf(&m.msg.Params[i], v), end
}

// Bit returns what is sent for a flag: 1 or 0. Generated code calls it.
func Bit(flag bool) uint32 {
	if flag {
		return 1
	}
	return 0
}

// A Scale says how a float64 is sent: as a whole number of steps, from Min to Max,
// each of which is Num/Den of its unit. As a fraction, a step of 0.01 is exact.
// Generated code uses it.
type Scale struct {
	Num, Den float64
	Min, Max int64
}

// Steps returns the whole number of steps that is nearest to v.
func (s Scale) Steps(v float64) float64 { return math.Round(v * s.Den / s.Num) }

// Holds reports whether v can be sent. NaN cannot.
func (s Scale) Holds(v float64) bool {
	steps := s.Steps(v)
	return float64(s.Min) <= steps && steps <= float64(s.Max)
}

// Bits returns what is sent for a value that s holds.
func (s Scale) Bits(v float64) uint32 { return uint32(int64(s.Steps(v))) }

// Value returns what a number of steps stands for.
func (s Scale) Value(steps int64) float64 { return float64(steps) * s.Num / s.Den }

// NoObject returns the [*ValueError] for a parameter that holds the zero object.
// Generated code calls it.
//
//go:noinline // or every Append of an SDK would have a copy, which is slow to compile
func (d *Declaration) NoObject(param string) error {
	return &ValueError{d.Name(), param, "is not set: give it an object that an Add method returned"}
}

// OutOfRange returns the [*ValueError] for a number, such as a span, that is not
// between lo and hi. Generated code calls it.
func (d *Declaration) OutOfRange(param string, v, lo, hi int64) error {
	return &ValueError{d.Name(), param, fmt.Sprintf("is %d, but the firmware holds only %d to %d", v, lo, hi)}
}

// OffScale returns the [*ValueError] for a value that s does not hold. Generated
// code calls it.
func (d *Declaration) OffScale(param string, v float64, s Scale) error {
	lo, hi := s.Value(s.Min), s.Value(s.Max)
	return &ValueError{d.Name(), param, fmt.Sprintf("is %v, but the firmware holds only %v to %v", v, lo, hi)}
}
