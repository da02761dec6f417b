package firmware

import "github.com/kgen-project/kgen/runtime/wire"

// Args reads the parameters of a command, in their order. A value that is cut off, or
// that its type cannot hold, is a fault that [MCU.Accept] finds afterwards.
type Args struct {
	start, at, end uint8 // of the command, of its next parameter, and of the block
	fault          fault
	block          [wire.MaxBlock]byte
}

type fault uint8

const (
	noFault fault = iota
	cutShort
	outOfRange
)

// noID is the id of a command whose own id cannot be read. No dictionary has it.
const noID = -1 << 31

func (a *Args) done() bool { return a.at >= a.end }

// begin reads the id of the next command.
func (a *Args) begin() int32 {
	a.start, a.fault = a.at, noFault
	if id, ok := a.small(); ok {
		return int32(id)
	}
	id := a.Int32()
	if a.fault != noFault {
		return noID
	}
	return id
}

// advance moves on to a position that wire has returned.
func (a *Args) advance(end int8) {
	if end < 0 {
		a.at, a.fault = a.end, cutShort
		return
	}
	a.at = uint8(end)
}

func (a *Args) check(fits bool) {
	if !fits && a.fault == noFault {
		a.fault = outOfRange
	}
}

// small reads the next integer if it is from 0 to 95, as most are. It fits any type.
func (a *Args) small() (uint8, bool) {
	v := a.block[a.at%wire.MaxBlock]
	if a.done() || v > wire.MaxSmallInt {
		return 0, false
	}
	a.at++
	return v, true
}

// Uint32 reads a %u.
func (a *Args) Uint32() uint32 {
	v, end := wire.ReadInt(a.block[:a.end%wire.MaxBlock], int8(a.at))
	a.advance(end)
	return v
}

// Int32 reads a %i.
func (a *Args) Int32() int32 { return int32(a.Uint32()) }

// Uint16 reads a %hu.
func (a *Args) Uint16() uint16 {
	if v, ok := a.small(); ok {
		return uint16(v)
	}
	v := a.Uint32()
	a.check(v == uint32(uint16(v)))
	return uint16(v)
}

// Int16 reads a %hi.
func (a *Args) Int16() int16 {
	v := a.Int32()
	a.check(v == int32(int16(v)))
	return int16(v)
}

// Uint8 reads a %c.
func (a *Args) Uint8() uint8 {
	if v, ok := a.small(); ok {
		return v
	}
	v := a.Uint32()
	a.check(v == uint32(uint8(v)))
	return uint8(v)
}

// Int8 reads a %c that has a sign.
func (a *Args) Int8() int8 {
	if v, ok := a.small(); ok {
		return int8(v)
	}
	v := a.Int32()
	a.check(v == int32(int8(v)))
	return int8(v)
}

// Bool reads a %c that is 0 or 1.
func (a *Args) Bool() bool {
	v := a.Uint8()
	a.check(v <= 1)
	return v != 0
}

// Bytes reads a %*s, which is valid until the handler returns.
func (a *Args) Bytes() []byte {
	v, end := wire.ConsumeBytes(a.block[:a.end], int(a.at))
	a.advance(int8(end))
	return v
}

// Encoded returns the command from its id on, with the rest of its block. It is for a
// dispatcher that decodes in its own way, and then calls [Args.Take].
func (a *Args) Encoded() []byte { return a.block[a.start:a.end] }

// Take says that the command is the first n bytes of [Args.Encoded].
func (a *Args) Take(n int) { a.at, a.fault = a.start+uint8(n), noFault }
