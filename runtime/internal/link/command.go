package link

import "github.com/kgen-project/kgen/runtime/wire"

// Horizon is how far from its ReqClock a command may leave. Firmware compares clocks
// in 32 bits: it would take one that is further ahead for the past, and one that is
// further behind for the future.
const Horizon = 3 << 29

// Earliest returns the first MCU time at which a command with these clocks may leave.
func Earliest(minClock, reqClock uint64) uint64 {
	return max(minClock, reqClock-min(reqClock, Horizon))
}

// Sampling says whether a command reads the MCU's clock.
type Sampling uint8

// The ways to read it.
const (
	NoSample    Sampling = iota
	Sample               // the request takes as long on the wire as its answer
	QuietSample          // it also waits until no block is in flight or one is sent again; only an emergency overtakes it
)

// A Command is one encoded message and when to send it.
type Command[T any] struct {
	Data [wire.MaxContent]byte
	Len  uint8

	Alone      bool // it shares its block with no other command
	Eager      bool // it is due at its MinClock, though it has a ReqClock
	Background bool // it waits for an idle link
	Gated      bool // it waits at the head of its queue until the owner lets it leave

	// Answer is the most bytes, with their framing, that the MCU sends because of it.
	// Needs is how many must be free for that, where the firmware demands more.
	Answer, Needs uint8
	Refusable     bool // an MCU that is shut down answers it with a refusal

	Sampling Sampling // other than NoSample only if it travels Alone

	Move   Move  // what it does to the move queue
	Object uint8 // the oid that it does that for

	more bool // the next command of its queue belongs to the same batch

	MinClock uint64 // not before this MCU time
	ReqClock uint64 // by this MCU time; 0 for at once

	// due is the earliest ReqClock of this command and of those behind it in its
	// queue. It is NoClock if all of them are background commands.
	due uint64

	Tag T
}

// expiry returns the MCU time after which c must not leave. A ReqClock from before
// the connection began only means "at once".
func (c *Command[T]) expiry(began uint64) uint64 {
	if c.ReqClock <= 1 || c.ReqClock < began || c.ReqClock > NoClock-Horizon {
		return NoClock
	}
	return c.ReqClock + Horizon
}
