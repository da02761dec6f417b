package wire

import "errors"

// The shape of a block: length, sequence number, content, CRC, sync byte.
const (
	MinBlock   = 5                   // an empty block: an ack or a nak
	MaxBlock   = 64                  // the longest block
	MaxContent = MaxBlock - MinBlock // the most that a block holds, and so the longest message
	Sync       = 0x7e                // ends every block
	SeqMask    = 0x0f                // sequence numbers count modulo 16
	HeaderLen  = 2                   // the bytes before the content
	TrailerLen = 3                   // and after it

	seqMarker = 0x10
)

// ErrTooLong means that a message is longer than [MaxContent].
var ErrTooLong = errors.New("a block holds at most 59 bytes")

// AppendBlock appends a block that holds content, which is whole messages. It
// uses the low four bits of seq. It panics if content is longer than
// [MaxContent]; a [Packer] returns that as an error.
func AppendBlock(dst []byte, seq uint8, content []byte) []byte {
	if len(content) > MaxContent {
		panic(ErrTooLong)
	}
	start := len(dst)
	dst = append(dst, byte(len(content)+MinBlock), seqMarker|seq&SeqMask)
	dst = append(dst, content...)
	crc := CRC(dst[start:])
	return append(dst, byte(crc>>8), byte(crc), Sync)
}

// A Packer fills blocks with as many messages as fit, and numbers them. The
// zero value starts at block 0.
type Packer struct {
	Seq uint8 // the sequence number of the next block

	n       int
	content [2 * MaxBlock]byte // the open block's, and room for the next message
}

// AvailableBuffer returns an empty slice to encode the next message into. Passing
// the result to [Packer.Add] then saves a copy.
func (p *Packer) AvailableBuffer() []byte { return p.content[p.n:p.n] }

// Add takes one encoded message. If the open block has no room for it, that
// block is first appended to dst. The only error is [ErrTooLong].
func (p *Packer) Add(dst, msg []byte) ([]byte, error) {
	return p.addInPlaceOr((*Packer).addCopy, dst, msg)
}

// addInPlaceOr takes its slow path as a parameter, to be inlined as [AppendInt] is.
func (p *Packer) addInPlaceOr(other func(*Packer, []byte, []byte) ([]byte, error), dst, msg []byte) (out []byte, err error) {
	if uint(len(msg)-1) < uint(MaxContent-p.n) && &msg[0] == &p.content[p.n] {
		p.n += len(msg)
		return dst, nil
	}
	out, err = other(p, dst, msg)
	return
}

func (p *Packer) addCopy(dst, msg []byte) ([]byte, error) {
	if len(msg) > MaxContent {
		return dst, ErrTooLong
	}
	if p.n+len(msg) > MaxContent {
		dst = p.Flush(dst)
	}
	p.n += copy(p.content[p.n:], msg)
	return dst, nil
}

// Flush appends the open block to dst, unless it is empty.
func (p *Packer) Flush(dst []byte) []byte {
	if p.n == 0 {
		return dst
	}
	dst = AppendBlock(dst, p.Seq, p.content[:p.n])
	p.Seq, p.n = (p.Seq+1)&SeqMask, 0
	return dst
}
