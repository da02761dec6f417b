package console

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"os"
	"strings"

	"github.com/kgen-project/kgen/internal/phrase"
)

const bytesPerRow = 16

// A region is memory to read with debug_read.
type region struct {
	address, size uint64
	width         uint64 // of one access, in bytes
}

func (s *session) parseRegion(args string) (r region, err error) {
	if r.address, args, err = s.cutInteger(args, "ADDR", math.MaxUint32); err != nil {
		return r, err
	}
	if r.size, args, err = s.cutInteger(args, "BYTES", math.MaxUint32-r.address+1); err != nil {
		return r, err
	}
	switch args {
	case "": // the widest access that stays aligned and inside the region
		r.width = 1 << bits.TrailingZeros64(r.address|r.size|4)
	case "8":
		r.width = 1
	case "16":
		r.width = 2
	case "32":
		r.width = 4
	default:
		return r, fmt.Errorf("BITS is %.20q, and must be 8, 16 or 32; %w", args, errUsage)
	}
	if r.address%r.width != 0 {
		return r, fmt.Errorf("%#x is not aligned for %s bits, and many MCUs crash on such a read", r.address, args)
	}
	return r, nil
}

// read calls visit with each row of a region. The last may end in a whole access
// that goes beyond it.
func (s *session) read(ctx context.Context, r region, visit func(address uint64, row []byte) error) error {
	results := selector{"debug_result", anyOID}
	defer s.display.suppress(results, s.display.suppress(results, true))
	for start, end := r.address, r.address+r.size; start < end; start += bytesPerRow {
		var row []byte
		for at := start; at < min(start+bytesPerRow, end); at += r.width {
			command, err := s.conn.Binding().Parse(fmt.Sprintf("debug_read order=%d addr=%d", bits.TrailingZeros64(r.width), at))
			if err != nil {
				return fmt.Errorf("this firmware cannot read memory: %w", err)
			}
			response, _, err := s.query(ctx, s.queue, command)
			if err != nil {
				return fmt.Errorf("reading %#x: %w", at, err)
			}
			val, ok := response.Arg("val")
			if !ok {
				return fmt.Errorf("this firmware cannot read memory: its answer is %v", response)
			}
			row = append(row, binary.LittleEndian.AppendUint32(nil, val.Int)[:r.width]...)
		}
		if err := visit(start, row); err != nil {
			return err
		}
	}
	return nil
}

// trim cuts a row at the region's end.
func (r region) trim(address uint64, row []byte) []byte {
	return row[:min(uint64(len(row)), r.address+r.size-address)]
}

func (s *session) dump(ctx context.Context, args string) error {
	r, err := s.parseRegion(args)
	if err != nil {
		return err
	}
	return s.read(ctx, r, func(address uint64, row []byte) error {
		var text string
		if r.width == 4 {
			for ; len(row) > 0; row = row[4:] {
				text += fmt.Sprintf(" %08x", binary.LittleEndian.Uint32(row))
			}
		} else {
			_, text, _ = strings.Cut(strings.TrimSuffix(hex.Dump(r.trim(address, row)), "\n"), " ") // without its offset
		}
		s.display.print(fmt.Sprintf("%08x %s", address, text))
		return s.display.err()
	})
}

func (s *session) dumpToFile(ctx context.Context, args string) error {
	name, args := phrase.CutWord(args)
	r, err := s.parseRegion(args)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	err = s.read(ctx, r, func(address uint64, row []byte) error {
		_, err := file.Write(r.trim(address, row))
		return err
	})
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(name)) // part of a dump would pass for all of it
	}
	s.display.print(fmt.Sprintf("Wrote %d bytes to %s", r.size, name))
	return nil
}
