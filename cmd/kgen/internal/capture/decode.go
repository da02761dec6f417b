// Package capture converts between a recorded byte stream and the messages in it,
// in constant memory.
package capture

import (
	"errors"
	"fmt"
	"io"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

const (
	chunkSize = 64 << 10
	// maxMismatches is how many are reported. With the wrong dictionary, most blocks are one.
	maxMismatches = 20
)

// Options say how to decode a capture.
type Options struct {
	// Dictionary is that of the firmware. If it is nil, the capture must hold the
	// firmware's answers to identify.
	Dictionary *parse.Dictionary
	JSON       bool // a JSON object for each line, in place of the text form
	Blocks     bool // also a line for each block, and for damage
	// Report is told what is wrong at an offset of the stream, once all that comes
	// before it has been written.
	Report func(offset int64, problem string)
}

// A Summary counts what a capture holds.
type Summary struct {
	Dictionary *parse.Dictionary // the last one used
	Blocks     int64             // with a good CRC
	Mismatched int64             // of those, the ones that the dictionary cannot decode
	Damaged    int64             // bytes that are not in a block
	// OtherFirmware means that the capture identifies a firmware whose messages are not
	// those of Options.Dictionary.
	OtherFirmware bool
}

// Err returns what is wrong with the capture as a whole, or nil.
func (s Summary) Err() error {
	var problems []error
	if s.Blocks == 0 && s.Damaged > 0 {
		problems = append(problems, noBlockError(s.Damaged))
	} else if s.Damaged > 0 {
		problems = append(problems, fmt.Errorf("damage: %d bytes are in no good block", s.Damaged))
	}
	const fix = "ids differ between builds, so use the dictionary of the very build that was recorded"
	if s.Mismatched > 0 {
		problems = append(problems, fmt.Errorf("the capture does not match the dictionary (%s): %d of %d blocks cannot be decoded, and the rest may be misread; %s", version(s.Dictionary), s.Mismatched, s.Blocks, fix))
	} else if s.OtherFirmware {
		problems = append(problems, fmt.Errorf("the capture does not match the dictionary (%s): it identifies another firmware; %s", version(s.Dictionary), fix))
	}
	return errors.Join(problems...)
}

func noBlockError(size int64) error {
	return fmt.Errorf("there is no block in its %d bytes: it is not a capture of the Klipper protocol, in raw bytes or hex, or was made at the wrong baud rate", size)
}

func version(d *parse.Dictionary) string {
	if d.Version == "" {
		return "no version"
	}
	return fmt.Sprintf("version %.80s", printable.String(d.Version))
}

// Decode writes a line to w for each message in the raw stream r. It writes what it
// has before each read, so that a live stream is shown as it arrives. Damage does
// not stop it: that is for the Report function and the Summary.
func Decode(w io.Writer, r io.Reader, opts Options) (Summary, error) {
	dict := opts.Dictionary
	if dict == nil {
		var err error
		if dict, r, err = recoverDictionary(r); err != nil {
			return Summary{}, err
		}
	}
	d := decoder{opts: opts, w: w, out: make([]byte, 0, 2*chunkSize), format: textFormat{}}
	if opts.JSON {
		d.format = jsonFormat{}
	}
	d.use(dict)

	var scanner wire.Scanner
	for chunk := make([]byte, chunkSize); ; {
		n, err := r.Read(chunk)
		if scanner.Feed(chunk[:n]); errors.Is(err, io.EOF) {
			scanner.End()
		}
		for d.writeErr == nil {
			frame := scanner.Next()
			if frame == nil {
				break
			}
			d.frame(frame)
		}
		if err != nil {
			d.endDamage()
		}
		if d.flush(); d.writeErr != nil || errors.Is(err, io.EOF) {
			return d.summary, d.writeErr
		} else if err != nil {
			return d.summary, err
		}
	}
}

type decoder struct {
	opts     Options
	format   format
	binding  *codec.Binding
	summary  Summary
	message  codec.Untyped
	damage   wire.Frame // a run of damage that has not been reported yet
	sent     history
	download download

	w        io.Writer
	out      []byte
	writeErr error
}

func (d *decoder) use(dict *parse.Dictionary) {
	d.summary.Dictionary, d.binding = dict, codec.Bind(dict)
}

func (d *decoder) frame(f *wire.Frame) {
	if f.Err != nil {
		// The length is an int, and a run can outgrow 32 bits.
		if d.damage.Offset+int64(d.damage.Len) != f.Offset || d.damage.Len > 1<<30 {
			d.endDamage()
		}
		if d.damage.Err == nil {
			d.damage = *f
		} else {
			d.damage.Len += f.Len
		}
		return
	}
	d.endDamage()
	d.summary.Blocks++
	if d.opts.Blocks {
		first, err := d.binding.Peek(f.Content)
		fromHost := err == nil && first.Kind == parse.Command
		d.out = d.format.appendBlock(d.out, f, fromHost && d.sent.repeats(f))
	}
	d.messages(f)
	if dict := d.download.add(f.Content); dict != nil {
		d.identified(f, dict)
	}
	if len(d.out) >= chunkSize {
		d.flush()
	}
}

func (d *decoder) messages(f *wire.Frame) {
	for rest := f.Content; len(rest) > 0; {
		n, err := d.message.Decode(rest, d.binding)
		if err != nil {
			if d.summary.Mismatched++; d.summary.Mismatched <= maxMismatches {
				d.report(f.Offset, fmt.Sprintf("a block does not match the dictionary: %v; skipped %x", err, rest))
			} else if d.summary.Mismatched == maxMismatches+1 {
				d.report(f.Offset, "another block does not match the dictionary; from here on, they are only counted")
			}
			return
		}
		d.out, rest = d.format.appendMessage(d.out, f, &d.message), rest[n:]
	}
}

// identified takes a dictionary that the capture itself holds.
func (d *decoder) identified(f *wire.Frame, dict *parse.Dictionary) {
	if d.opts.Dictionary == nil {
		d.use(dict) // the board may have been flashed since the last one
	} else if !decodesAlike(dict, d.opts.Dictionary) {
		d.summary.OtherFirmware = true
		d.report(f.Offset, fmt.Sprintf("the MCU identifies itself with another dictionary (%s); leave out --dict to use that one", version(dict)))
	}
}

// decodesAlike reports whether given has every message of actual under the same id.
func decodesAlike(actual, given *parse.Dictionary) bool {
	for _, m := range actual.Messages {
		if other := given.ByID(m.ID); other == nil || other.Format != m.Format {
			return false
		}
	}
	return true
}

func (d *decoder) endDamage() {
	if d.damage.Err == nil {
		return
	}
	d.summary.Damaged += int64(d.damage.Len)
	if d.opts.Blocks {
		d.out = d.format.appendDamage(d.out, &d.damage)
	}
	d.report(d.damage.Offset, fmt.Sprintf("damage: %v; skipped %d bytes", d.damage.Err, d.damage.Len))
	d.damage = wire.Frame{}
}

func (d *decoder) report(offset int64, problem string) {
	if d.flush(); d.writeErr == nil {
		d.opts.Report(offset, problem)
	}
}

func (d *decoder) flush() {
	if len(d.out) > 0 && d.writeErr == nil {
		_, d.writeErr = d.w.Write(d.out)
	}
	d.out = d.out[:0]
}
