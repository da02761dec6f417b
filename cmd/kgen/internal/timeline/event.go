package timeline

import (
	"bytes"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/inertjson"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A Stamp says when something happened, and where the input tells of it.
type Stamp struct {
	Time  time.Duration // since whatever the input counts from
	Timed bool          // the input has a Time for it
	Line  int64         // of a log, or 0
}

// At returns the stamp of a time.
func At(t time.Duration) Stamp { return Stamp{Time: t, Timed: true} }

// A Direction is the way that bytes travel.
type Direction uint8

// The directions.
const (
	Unknown Direction = iota // in a raw capture, and of what does not travel
	ToMCU
	FromMCU
)

// String returns the direction's word in JSON.
func (d Direction) String() string { return [...]string{"unknown", "to_mcu", "from_mcu"}[d] }

// A Kind says what an event is, and so which of its fields are set.
type Kind uint8

// The kinds of event.
const (
	// Bytes is Length bytes of any sort that crossed the link.
	Bytes Kind = iota + 1
	// Framed is a good block. An event for each of its messages follows.
	Framed
	// Decoded is a message. It has the fields of its block, but for Length, which is its own.
	Decoded
	// Undecoded is the rest of a block, Data, which cannot be decoded for the reason in Text.
	Undecoded
	// Damage is Length bytes that are in no good block, for the reason in Text.
	Damage
	// Skipped is Length bytes that crossed the link unseen.
	Skipped
	// Shutdown is news of a shutdown, with the reason in Text, and perhaps a Suspect.
	Shutdown
	// Counter is a count that the host kept: Text names it, and Length is its value.
	Counter
	// HostStop is a host's own account, in Text, of why it stopped. It has no Link.
	HostStop
	// Measured is a host's Stats of a Link, or with none, of itself.
	Measured
	// StartEnded is all that a log has told of a Start of its host. It has no Link.
	StartEnded
	// Note is anything else worth showing, in Text.
	Note
)

// An Event is one thing on a timeline.
type Event struct {
	Kind      Kind
	Direction Direction
	Stamp
	Link   *Link // nil for a note on the whole input
	Offset int64 // in the bytes of its direction, or -1 if the input has no bytes
	Length int64
	Text   string // printable
	Data   []byte

	Seq        uint8
	Empty      bool // the block has no message
	Retransmit bool
	Nak        bool
	// RoundTrip is the time since the host sent the block that this one is the first answer to.
	RoundTrip Span

	Message *codec.Untyped
	Lead    Span
	// LeadMissing means that the command should have a lead, but the clock at which it acts or the MCU's own clock
	// is not known.
	LeadMissing bool
	// Futile means that the MCU ignores the command, so its lead is of no account: it is shut down,
	// has the block already, or lacks one before it.
	Futile bool

	// Suspect is the command with the least lead just before a shutdown that lateness may explain.
	Suspect *Scheduled

	Stats *Stats
	Start *Start
}

// A Span is a length of time that may not be known.
type Span struct {
	time.Duration
	Known bool
}

// A Scheduled is a command with its lead.
type Scheduled struct {
	Stamp
	Lead time.Duration
	Text []byte // in the protocol's text form
}

// Keep makes s the command of an event that has a lead, reusing the memory of s.
func (s *Scheduled) Keep(e *Event) {
	s.Stamp, s.Lead = e.Stamp, e.Lead.Duration
	s.Text, _ = e.Message.AppendText(s.Text[:0]) // what was decoded has its arguments
}

// Clone returns a copy of s, which may be nil, that shares no memory with it.
func (s *Scheduled) Clone() *Scheduled {
	if s == nil {
		return nil
	}
	return &Scheduled{s.Stamp, s.Lead, bytes.Clone(s.Text)}
}

// AppendText appends the lead, the time and the command.
func (s *Scheduled) AppendText(dst []byte) []byte {
	dst = AppendSeconds(append(AppendMillis(dst, s.Lead), ", at "...), s.Time)
	return append(append(dst, ": "...), s.Text...)
}

// MarshalJSON implements [encoding/json.Marshaler].
func (s *Scheduled) MarshalJSON() ([]byte, error) {
	dst := AppendSeconds([]byte(`{"time":`), s.Time)
	dst = AppendSeconds(append(dst, `,"lead":`...), s.Lead)
	return append(inertjson.AppendString(append(dst, `,"command":`...), string(s.Text)), '}'), nil
}
