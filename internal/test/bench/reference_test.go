package bench

import (
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// The reference codec is the protocol written down plainly: ids known in advance,
// no range checks, and a CRC that takes a byte at a time from one table. It shares
// no code with kgen, so that it stays put when kgen changes.

var referenceTable = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i)
		for range 8 {
			if crc&1 == 1 {
				crc = crc>>1 ^ 0x8408
			} else {
				crc >>= 1
			}
		}
		table[i] = crc
	}
	return table
}()

func referenceCRC(p []byte) uint16 {
	crc := uint16(0xffff)
	for _, b := range p {
		crc = crc>>8 ^ referenceTable[byte(crc)^b]
	}
	return crc
}

func putInt(out []byte, v int32) []byte {
	shift := 0
	for shift < 28 && (v < -32<<shift || v >= 96<<shift) {
		shift += 7
	}
	if shift == 28 {
		out, shift = append(out, byte(uint32(v)>>28)|0x80), 21
	}
	for ; shift > 0; shift -= 7 {
		out = append(out, byte(v>>shift)|0x80)
	}
	return append(out, byte(v)&0x7f)
}

func takeInt(p []byte) (v int32, rest []byte) {
	v = int32(p[0] & 0x7f)
	if v >= 0x60 {
		v -= 0x80
	}
	for ; p[0] >= 0x80; p = p[1:] {
		v = v<<7 | int32(p[1]&0x7f)
	}
	return v, p[1:]
}

func putBlock(out []byte, seq int, content []byte) []byte {
	start := len(out)
	out = append(append(out, byte(len(content)+5), 0x10|byte(seq&15)), content...)
	crc := referenceCRC(out[start:])
	return append(out, byte(crc>>8), byte(crc), 0x7e)
}

func (w *workload) referenceEncode(out []byte) []byte {
	content, seq, others := make([]byte, 0, 128), 0, w.others
	for i := range w.commands {
		c, before := &w.commands[i], len(content)
		switch content = putInt(content, c.id); c.id {
		case w.stepID:
			content = putInt(putInt(content, int32(c.step.OID.OID())), int32(c.step.Interval))
			content = putInt(putInt(content, int32(c.step.Count)), int32(c.step.Add))
		case w.dirID:
			content = putInt(putInt(content, int32(c.dir.OID.OID())), int32(codec.Bit(c.dir.Dir)))
		default:
			for j, arg := range others[0].Args {
				if others[0].Message.Params[j].Type == parse.Buffer {
					content = append(append(content, byte(len(arg.Bytes))), arg.Bytes...)
				} else {
					content = putInt(content, int32(arg.Int))
				}
			}
			others = others[1:]
		}
		if len(content) > 59 {
			out, seq = putBlock(out, seq, content[:before]), seq+1
			content = append(content[:0], content[before:]...)
		}
	}
	return putBlock(out, seq, content)
}

func (w *workload) referenceDecode(stream []byte) (sum uint32) {
	for ; len(stream) > 0; stream = stream[stream[0]:] {
		end := int(stream[0]) - 3
		if referenceCRC(stream[:end]) != uint16(stream[end])<<8|uint16(stream[end+1]) {
			return 0
		}
		for p := stream[2:end]; len(p) > 0; {
			var id, v int32
			id, p = takeInt(p)
			for i, param := range w.binding.Dictionary().ByID(id).Params {
				if v, p = takeInt(p); param.Type == parse.Buffer {
					p = p[v:]
				} else if id == w.stepID && i > 0 {
					sum += uint32(v)
				}
			}
		}
	}
	return sum
}
