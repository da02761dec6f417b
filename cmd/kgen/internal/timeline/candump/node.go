package candump

import (
	"bytes"
	"fmt"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/canbus"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

var directions = [2]timeline.Direction{timeline.ToMCU, timeline.FromMCU}

type bus struct {
	name  string
	nodes [canbus.NodeIDs]*node
}

func (b *bus) node(id uint8) *node {
	if b.nodes[id] == nil {
		b.nodes[id] = &node{bus: b.name, canID: canbus.ToNode(id)}
	}
	return b.nodes[id]
}

// A node is whatever uses a pair of ids. Other protocols use the same range, so it
// has no link until it is given its id, or a stream has a good block.
type node struct {
	bus     string
	canID   uint32
	uuid    string // in hex, or empty
	link    *timeline.Link
	streams [2]stream // in the order of directions
}

func (n *node) name() string {
	if n.uuid == "" {
		return fmt.Sprintf("%s:%03x", n.bus, n.canID)
	}
	return fmt.Sprintf("%s:%03x/%s", n.bus, n.canID, n.uuid)
}

// A stream is one direction of a node. A log may begin in the middle of a block, so a
// stream is joined at its first good one.
type stream struct {
	joined bool
	// The remaining fields describe the bytes that came before the first good block.
	recent    []byte // the last of them, enough to hold a block
	size      int64
	first     byte
	firstLine int64
}

// seek takes a frame's data. Once a good block has ended in it, it returns all from that block's start on.
func (s *stream) seek(f *frame) []byte {
	data := f.data
	if s.size == 0 {
		if data = bytes.TrimLeft(data, string(rune(wire.Sync))); len(data) == 0 {
			return nil
		}
		s.first, s.firstLine = data[0], f.at.Line
	}
	old := min(len(s.recent), wire.MaxBlock)
	s.recent = append(append(s.recent[:0], s.recent[len(s.recent)-old:]...), data...)
	s.size += int64(len(data))
	for start, length := range s.recent {
		if end := start + int(length); end > old && end <= len(s.recent) && isBlock(s.recent[start:end]) {
			s.joined = true
			s.size -= int64(len(s.recent) - start)
			return s.recent[start:]
		}
	}
	return nil
}

func isBlock(p []byte) bool {
	var scanner wire.Scanner
	scanner.Feed(p)
	f := scanner.Next()
	return f != nil && f.Err == nil && f.Len == len(p)
}

// torn reports whether the bytes before the first good block can be the end of one block.
func (s *stream) torn() bool { return s.size < wire.MaxBlock && s.size != int64(s.first) }

func (r *reader) stream(n *node, f *frame) error {
	s, data := &n.streams[f.id%2], f.data
	if !s.joined {
		if data = s.seek(f); data == nil {
			return nil
		}
		if err := r.open(n); err != nil {
			return err
		}
		r.skipped(n, f.id, f.at)
	}
	n.link.Feed(f.at, directions[f.id%2], data)
	return nil
}

// open gives a node its link.
func (r *reader) open(n *node) error {
	if n.link != nil {
		return nil
	}
	name := n.name()
	if !r.links[name] && len(r.links) == maxNodes {
		return fmt.Errorf("the number of nodes is %w of %d", parse.ErrLimit, maxNodes)
	}
	r.links[name], r.understood = true, true
	n.link = r.timeline.Link(name)
	return nil
}

// skipped accounts for the bytes of a stream that came before it was joined.
func (r *reader) skipped(n *node, canID uint32, at timeline.Stamp) {
	s := &n.streams[canID%2]
	at.Line = s.firstLine
	switch {
	case s.size == 0:
	case n.link == nil:
		r.timeline.Note(at, fmt.Sprintf("%s: id %03x has no block of Klipper's in its %d bytes, which are not shown", n.bus, canID, s.size))
	case s.torn():
		n.link.Note(at, fmt.Sprintf("the log holds only %d bytes of the first block under id %03x", s.size, canID))
	default:
		r.timeline.Problem(at, fmt.Sprintf("%s: damage: the first %d bytes under id %03x are in no good block", n.name(), s.size, canID))
	}
	*s = stream{joined: s.joined}
}

func (r *reader) endNode(n *node, at timeline.Stamp) {
	r.skipped(n, n.canID, at)
	r.skipped(n, n.canID+1, at)
}
