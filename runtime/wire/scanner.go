package wire

import (
	"bytes"
	"errors"
)

// The kinds of damage that a [Frame] reports.
var (
	ErrLength   = errors.New("length byte is not between 5 and 64")
	ErrHeader   = errors.New("sequence byte is not between 0x10 and 0x1f")
	ErrNoSync   = errors.New("block does not end in a sync byte")
	ErrCRC      = errors.New("CRC does not match")
	ErrCutShort = errors.New("stream ends inside a block")
)

// A Frame is a stretch of a stream: a good block, or damage.
type Frame struct {
	Offset  int64  // where it starts in the stream
	Len     int    // how many bytes it covers
	Seq     uint8  // a block's sequence number, 0 to 15
	Content []byte // a block's messages
	Err     error  // nil for a block; otherwise why these bytes were discarded
	Damage  []byte // those bytes
	More    bool   // this damage continues the previous frame's, which the input's end cut off
}

// A Scanner finds blocks in a stream that arrives in pieces of any size. After
// damage it discards through the next sync byte, as firmware does. It does no
// I/O and never allocates. The zero value is ready to use.
type Scanner struct {
	in     []byte // fed and not yet scanned
	held   [2 * MaxBlock]byte
	lo, hi int   // held[lo:hi] precedes in: a block that straddles two pieces
	offset int64 // of the first byte not yet reported
	damage error // while discarding up to a sync byte, the reason
	ended  bool
	frame  Frame
}

// Feed gives the scanner the next piece of the stream. Call [Scanner.Next] until
// it returns nil before changing p or feeding more.
func (s *Scanner) Feed(p []byte) { s.in, s.ended = p, false }

// End says that no more input follows, so that [Scanner.Next] reports an
// unfinished block as damage, and finds any blocks behind its false header.
func (s *Scanner) End() { s.ended = true }

// Buffered returns the number of bytes that were fed and not yet reported.
func (s *Scanner) Buffered() int { return s.hi - s.lo + len(s.in) }

// Next returns the next frame, or nil if it needs more input. The frame is valid
// until the next call. Sync bytes between blocks are skipped.
func (s *Scanner) Next() *Frame {
	for {
		p := s.in
		if s.lo < s.hi {
			p = s.held[s.lo:s.hi]
		}
		switch {
		case len(p) == 0:
			return nil
		case s.damage != nil:
			return s.discard(p, s.damage)
		case p[0] == Sync:
			s.advance(1)
			continue
		}
		need, flaw := judge(p)
		switch {
		case flaw != flawless:
			return s.discard(p, flawErrors[flaw])
		case need <= len(p):
			f, end := &s.frame, need-TrailerLen
			f.Offset, f.Len, f.Seq, f.Content = s.offset, need, p[1]&SeqMask, p[HeaderLen:end:end]
			if f.Err != nil {
				f.Err, f.Damage, f.More = nil, nil, false
			}
			s.advance(need)
			return f
		case len(s.in) > 0:
			s.hold(need)
		case s.ended:
			return s.discard(p, ErrCutShort)
		default:
			return nil
		}
	}
}

// CheckBlock is a [Scanner]'s verdict on the block at the start of p, for a chip that has no
// room for one. Unless it is damaged, the block is good once p has the bytes that it needs.
func CheckBlock(p []byte) (need int, damaged bool) {
	need, flaw := judge(p)
	return need, flaw != flawless
}

// A flaw stands for an error, whose text a chip then does not carry.
type flaw uint8

const (
	flawless flaw = iota
	badLength
	badHeader
	noSync
	badCRC
)

var flawErrors = [...]error{badLength: ErrLength, badHeader: ErrHeader, noSync: ErrNoSync, badCRC: ErrCRC}

// judge returns how many bytes it takes to judge the block at the start of
// p and, if p has that many, the verdict.
func judge(p []byte) (need int, verdict flaw) {
	if len(p) < MinBlock { // firmware does not look at less
		return MinBlock, flawless
	}
	n := int(p[0])
	switch {
	case n < MinBlock || n > MaxBlock:
		return 0, badLength
	case p[1]&^SeqMask != seqMarker:
		return 0, badHeader
	case len(p) < n:
		return n, flawless
	case p[n-1] != Sync:
		return 0, noSync
	case CRC(p[:n-TrailerLen]) != uint16(p[n-3])<<8|uint16(p[n-2]):
		return 0, badCRC
	}
	return n, flawless
}

// hold moves input behind the held bytes until there are need of them.
func (s *Scanner) hold(need int) {
	if s.lo+need > len(s.held) {
		s.lo, s.hi = 0, copy(s.held[:], s.held[s.lo:s.hi])
	}
	n := copy(s.held[s.hi:s.lo+need], s.in)
	s.hi += n
	s.in = s.in[n:]
}

func (s *Scanner) discard(p []byte, reason error) *Frame {
	f := &s.frame
	*f = Frame{Offset: s.offset, Len: len(p), Err: reason, More: s.damage != nil}
	s.damage = reason
	if i := bytes.IndexByte(p, Sync); i >= 0 {
		f.Len, s.damage = i+1, nil
	}
	f.Damage = p[:f.Len:f.Len]
	s.advance(f.Len)
	return f
}

func (s *Scanner) advance(n int) {
	s.offset += int64(n)
	if s.lo < s.hi {
		s.lo += n
	} else {
		s.in = s.in[n:]
	}
}
