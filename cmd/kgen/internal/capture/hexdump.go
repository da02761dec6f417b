package capture

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxRepeat bounds what a * stands for, so that three lines cannot take for ever.
const maxRepeat = 64 << 20

var errWords = errors.New("it is a dump of 16-bit words, which hides the order of the bytes; make it with hexdump -C, xxd or od -tx1")

// openDump returns a reader of the bytes in a hex dump, or nil if the first line of
// text does not start with an offset.
func openDump(text *bufio.Reader, line int, first []byte) io.Reader {
	const (
		xxd      = `[[:xdigit:]]{4,}: +[[:xdigit:]]{2}`
		fromZero = `(0{4}\s|0{6,})\s+[[:xdigit:]]{2}(\s|$)`
		excerpt  = `[[:xdigit:]]{8}  [[:xdigit:]]{2} .*\|`
		words    = `0{7} ([[:xdigit:]]{4}|[0-7]{6})(\s|$)`
	)
	starts := func(pattern string) bool { return regexp.MustCompile(`^(` + pattern + `)`).Match(first) }
	switch {
	case starts(words):
		return &dumpReader{err: errWords}
	case starts(`0{7} [[:xdigit:]]{2}(\s|$)`):
		return &dumpReader{text: text, line: line, bases: []int{8, 10, 16}} // od counts in octal
	case starts(xxd + "|" + fromZero + "|" + excerpt):
		return &dumpReader{text: text, line: line, bases: []int{16, 10, 8}}
	}
	return nil
}

// A dumpReader reads rows of an offset, bytes in hex, and perhaps those bytes as
// text. A row of * repeats the one before, up to the next offset.
type dumpReader struct {
	text  *bufio.Reader
	line  int   // the number of the next
	bases []int // in which the offsets so far add up, the likeliest first
	err   error

	offset  string // of the last row
	row     []byte
	starred bool

	// What to return next: the rest of a row, then repeats of the one before, then the last.
	unread, before []byte
	repeats        int
	rowIsDue       bool
}

func (d *dumpReader) Read(p []byte) (int, error) {
	n := 0
	for n < len(p) {
		switch {
		case len(d.unread) > 0:
			copied := copy(p[n:], d.unread)
			n, d.unread = n+copied, d.unread[copied:]
		case d.repeats > 0:
			d.unread, d.repeats = d.before, d.repeats-1
		case d.rowIsDue:
			d.unread, d.rowIsDue = d.row, false
		case n > 0 && (d.err != nil || d.text.Buffered() == 0): // do not wait for a live pipe
			return n, nil
		case d.err != nil:
			return 0, d.err
		default:
			d.err = d.readLine()
		}
	}
	return n, nil
}

func (d *dumpReader) readLine() error {
	line, err := d.text.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		return fmt.Errorf("line %d of the hex dump is over the limit of %d bytes", d.line, d.text.Size())
	} else if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if bad := d.take(strings.TrimSpace(string(line))); bad != nil {
		return fmt.Errorf("line %d of the hex dump: %w", d.line, bad)
	}
	d.line++
	return err
}

func (d *dumpReader) take(line string) error {
	if IsComment(line) {
		return nil
	} else if line == "*" {
		d.starred = true
		return nil
	}
	offset, rest, _ := strings.Cut(strings.ReplaceAll(line, "\t", " "), " ")
	offset, isXXD := strings.CutSuffix(offset, ":")
	// Dumps may be joined, each counting from zero.
	if d.offset != "" && (d.starred || strings.Trim(offset, "0") != "") {
		if d.bases = slices.DeleteFunc(d.bases, func(base int) bool { return d.rowsUntil(offset, base) == 0 }); len(d.bases) == 0 {
			return fmt.Errorf("%.20q is not the offset that follows %s; a row is missing or damaged, or a * stands for over 64 MiB", offset, d.offset)
		}
		d.repeats = d.rowsUntil(offset, d.bases[0]) - 1
	}
	d.before, d.row = d.row, appendRow(d.before[:0], rest, isXXD)
	d.offset, d.starred, d.rowIsDue = offset, false, true
	return nil
}

// rowsUntil returns how many times the last row must come to reach an offset, or 0 if
// it cannot.
func (d *dumpReader) rowsUntil(offset string, base int) int {
	from, badFrom := strconv.ParseUint(d.offset, base, 64)
	to, badTo := strconv.ParseUint(offset, base, 64)
	size := uint64(len(d.row))
	if badFrom != nil || badTo != nil || size == 0 || to-from > maxRepeat || (to-from)%size != 0 || !d.starred && to-from != size {
		return 0
	}
	return int((to - from) / size)
}

// appendRow appends the bytes of a row, which end at a wider gap: the text beside them
// can look like hex too. All but xxd may also have such a gap after the eighth byte.
func appendRow(row []byte, text string, isXXD bool) []byte {
	for text = strings.TrimLeft(text, " "); ; {
		var group string
		group, text, _ = strings.Cut(text, " ")
		if len(row) == 8 && !isXXD && group == "" {
			group, text, _ = strings.Cut(text, " ")
		}
		longer, err := hex.AppendDecode(row, []byte(group))
		if err != nil || group == "" {
			return row
		}
		row = longer
	}
}
