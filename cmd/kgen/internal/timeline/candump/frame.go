package candump

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/phrase"
)

// A frame is one line of a log.
type frame struct {
	at   timeline.Stamp
	bus  string // the interface
	id   uint32
	kind frameKind
	data []byte
}

type frameKind uint8

const (
	standardFrame frameKind = iota // data under an 11-bit id, the only kind that Klipper uses
	foreignFrame                   // an extended id, or a remote request
	errorFrame                     // made up by the kernel, to report on the bus
)

const (
	errorFlag  = 0x20000000
	dateLayout = "2006-01-02 15:04:05.999999999"
	maxData    = 64 // of CAN FD
	// maxLine is above the longest frame: one of CAN FD, in binary, with its characters.
	maxLine = 1 << 10
)

var errNoFrame = errors.New("it is not a frame as candump prints it")

// parse reads a line in either of candump's forms, and reuses the memory of f.data:
//
//	(000.001000)  can0  TX - -  108   [3]  05 10 9E   '...'
//	(1700000000.001000) can0 108#05109E
func (f *frame) parse(line string) error {
	*f = frame{data: f.data[:0]}
	line = strings.TrimSpace(timeline.PlainLine(line))
	if len(line) > maxLine {
		return errNoFrame
	}
	if rest, ok := strings.CutPrefix(line, "("); ok {
		var stamp string
		stamp, line, _ = strings.Cut(rest, ")")
		if f.at.Time, f.at.Timed = parseTime(stamp); !f.at.Timed {
			return fmt.Errorf("%.40q is not a time stamp of candump", stamp)
		}
	}
	f.bus, line = phrase.CutWord(strings.TrimSpace(line))
	word, line := phrase.CutWord(line)
	if id, data, ok := strings.Cut(word, "#"); ok {
		if line != "" && line != "R" && line != "T" {
			return fmt.Errorf("%.40q follows the frame", line)
		}
		return f.parseCompact(id, data)
	}
	if word == "TX" || word == "RX" { // and two flags of CAN FD
		_, line = phrase.CutWord(line)
		_, line = phrase.CutWord(line)
		word, line = phrase.CutWord(line)
	}
	return f.parseColumns(word, line)
}

// parseTime reads seconds or a date. A date has no zone, and is taken as UTC.
func parseTime(stamp string) (time.Duration, bool) {
	if strings.Contains(stamp, ":") {
		date, err := time.Parse(dateLayout, stamp)
		return time.Duration(date.UnixNano()), err == nil && date.Year() >= 1970 && date.Year() < 2200
	}
	seconds, err := time.ParseDuration(stamp + "s")
	return seconds, err == nil && strings.Trim(stamp, "0123456789") == "."
}

func (f *frame) parseID(text string) error {
	id, err := strconv.ParseUint(text, 16, 32)
	switch {
	case err != nil || len(text) != 3 && len(text) != 8:
		return errNoFrame
	case id&errorFlag != 0:
		f.kind = errorFrame
	case len(text) == 8:
		f.kind = foreignFrame
	}
	f.id = uint32(id)
	return nil
}

// parseCompact reads what stands around the # of candump -l.
func (f *frame) parseCompact(id, data string) (err error) {
	if err := f.parseID(id); err != nil {
		return err
	}
	switch {
	case strings.HasPrefix(data, "R"):
		f.kind = foreignFrame
		return nil
	case strings.HasPrefix(data, "#") && len(data) > 1: // CAN FD, with a digit of flags
		data = data[2:]
	}
	data, _, _ = strings.Cut(data, "_") // a length code above 8
	if f.data, err = hex.AppendDecode(f.data, []byte(data)); err != nil || len(f.data) > maxData {
		return fmt.Errorf("%.40q is not the data of a frame", data)
	}
	return nil
}

// parseColumns reads an id and what follows it: a length in brackets, the data, and a remark.
func (f *frame) parseColumns(id, rest string) error {
	if err := f.parseID(id); err != nil {
		return err
	}
	word, rest := phrase.CutWord(rest)
	length, err := strconv.ParseUint(strings.Trim(word, "[]{}"), 16, 8)
	switch {
	case err != nil:
		return errNoFrame
	case word[0] == '{': // a length code, of which all above 8 mean 8
		length = min(length, 8)
	case word[0] == '[':
		if length, err = strconv.ParseUint(strings.Trim(word, "[]"), 10, 8); err != nil || length > maxData {
			return errNoFrame
		}
	default:
		return errNoFrame
	}
	if rest == "remote request" {
		f.kind = foreignFrame
		return nil
	}
	swapped := strings.Contains(strings.SplitN(rest, "'", 2)[0], "`") // by candump -S
	if swapped {
		rest = strings.TrimSpace(strings.ReplaceAll(rest, "`", " "))
	}
	for range length {
		word, rest = phrase.CutWord(rest)
		base := 16
		if len(word) == 8 { // candump -i
			base = 2
		}
		value, err := strconv.ParseUint(word, base, 8)
		if err != nil || base == 16 && len(word) != 2 {
			return fmt.Errorf("the frame has %d of its %d bytes", len(f.data), length)
		}
		f.data = append(f.data, byte(value))
	}
	if swapped {
		slices.Reverse(f.data)
	}
	if remark := strings.TrimSpace(rest); remark != "" && remark != "ERRORFRAME" && remark[0] != '\'' && remark[0] != '`' && !swapped {
		return fmt.Errorf("%.40q follows the frame's %d bytes", remark, length)
	}
	return nil
}
