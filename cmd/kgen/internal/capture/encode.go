// Package capture converts between the bytes of a capture and text: hex to bytes, and the
// protocol's text form to blocks, in bounded memory.
package capture

import (
	"cmp"
	"encoding/hex"
	"io"
	"strings"

	"github.com/kgen-project/kgen/internal/textfile"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

const maxHeld = 4 << 20 // bytes of blocks that wait for the end of the input

// An Encoder turns the text form into blocks.
type Encoder struct {
	Dictionary *parse.Dictionary
	// Parse reads a line. Nil takes only the protocol's text form.
	Parse func(line string) (codec.Untyped, error)
	Seq   uint8 // of the first block
	Hex   bool  // write each block as a line of hex, in place of raw bytes
}

// Encode reads a message from each line of r, and writes blocks to w. It returns
// the number of output lines, which it skips: their text cannot be read back.
//
// The blocks may be going to a board, so none is written before the whole input has
// proved good, or 4 MiB of them are waiting.
func (e Encoder) Encode(w io.Writer, r io.Reader) (skipped int, err error) {
	var (
		binding = codec.Bind(e.Dictionary)
		packer  = wire.Packer{Seq: e.Seq}
		blocks  []byte
	)
	if e.Parse == nil {
		e.Parse = binding.Parse
	}
	err = EachLine(r, func(line string) error {
		if isComment(line) {
			if strings.HasPrefix(line, "#output ") {
				skipped++
			}
			return nil
		}
		m, err := e.Parse(line)
		if err = cmp.Or(textfile.Check(line), err); err != nil {
			return err
		}
		alone := m.Message.Kind == parse.Response // as firmware sends it
		if alone {
			blocks = packer.Flush(blocks)
		}
		message, err := m.Append(packer.AvailableBuffer(), binding)
		if err != nil {
			return err
		}
		if blocks, err = packer.Add(blocks, message); err != nil {
			return err
		}
		if alone {
			blocks = packer.Flush(blocks)
		}
		if len(blocks) >= maxHeld {
			err, blocks = e.write(w, blocks), blocks[:0]
		}
		return err
	})
	if err != nil {
		return skipped, err
	}
	return skipped, e.write(w, packer.Flush(blocks))
}

func (e Encoder) write(w io.Writer, blocks []byte) error {
	if e.Hex {
		var text []byte
		for rest := blocks; len(rest) > 0; rest = rest[rest[0]:] {
			text = append(hex.AppendEncode(text, rest[:rest[0]]), '\n')
		}
		blocks = text
	}
	_, err := w.Write(blocks)
	return err
}
