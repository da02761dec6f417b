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
//
//go:inline
func (a *Args) begin() int32 {
	a.start, a.fault = a.at, noFault
	if id := a.peek(); id <= wire.MaxSmallInt {
		a.at++
		return int32(id)
	}
	id := int32(a.long())
	if a.fault != noFault {
		return noID
	}
	return id
}

// peek returns the next byte. Most parameters are that one byte, which fits any type. It does not check for the
// block's end, since sound does so afterwards.
//
//go:inline
func (a *Args) peek() uint8 { return a.block[a.at%wire.MaxBlock] }

// sound reports whether all that was read lay inside the block, and fitted its type.
//
//go:inline
func (a *Args) sound() bool { return a.fault == noFault && a.at <= a.end }

//go:inline
func (a *Args) check(fits bool) {
	if !fits && a.sound() {
		a.fault = outOfRange
	}
}

// short is the quick way to read an integer of one or two bytes, which fits 16 bits with or
// without a sign. Like peek, it does not check.
func (a *Args) short() (v uint16, ok bool) {
	at := a.at
	v, n := wire.ShortInt(a.block[at%wire.MaxBlock], a.block[(at+1)%wire.MaxBlock])
	a.at = at + n
	return v, n > 0
}

// Uint32 reads a %u.
//
//go:inline
func (a *Args) Uint32() uint32 {
	if v, ok := a.short(); ok {
		return uint32(v)
	}
	return a.long()
}

//go:noinline
func (a *Args) long() uint32 {
	v, end := wire.ReadInt(&a.block, a.at)
	if end > a.end || end-a.at > wire.MaxIntLen {
		a.fault = cutShort
	}
	a.at = end
	return v
}

// Int32 reads a %i.
func (a *Args) Int32() int32 { return int32(a.Uint32()) }

// Uint16 reads a %hu.
//
//go:inline
func (a *Args) Uint16() uint16 {
	if v, ok := a.short(); ok {
		return v
	}
	return a.upTo(1<<16 - 1)
}

// Uint8 reads a %c.
//
//go:inline
func (a *Args) Uint8() uint8 {
	if v := a.peek(); v <= wire.MaxSmallInt {
		a.at++
		return v
	}
	return uint8(a.upTo(1<<8 - 1))
}

//go:noinline
func (a *Args) upTo(most uint16) uint16 {
	v := a.long()
	a.check(v <= uint32(most))
	return uint16(v)
}

// Int16 reads a %hi.
//
//go:inline
func (a *Args) Int16() int16 {
	if v, ok := a.short(); ok {
		return int16(v)
	}
	v := int32(a.long())
	a.check(v == int32(int16(v)))
	return int16(v)
}

// Int8 reads a %c that has a sign.
//
//go:inline
func (a *Args) Int8() int8 {
	if v := a.peek(); v <= wire.MaxSmallInt {
		a.at++
		return int8(v)
	}
	v := int32(a.long())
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
	if end < 0 {
		a.fault = cutShort
		return nil
	}
	a.at = uint8(end)
	return v
}

// Encoded returns the command from its id on, with the rest of its block. It is for a
// dispatcher that decodes in its own way, and then calls [Args.Take].
func (a *Args) Encoded() []byte { return a.block[a.start:a.end] }

// Take says that the command is the first n bytes of [Args.Encoded].
func (a *Args) Take(n int) { a.at, a.fault = a.start+uint8(n), noFault }
