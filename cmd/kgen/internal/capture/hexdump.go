package capture

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/textfile"
)

// maxRepeat bounds how many bytes a row of * may stand for, so that a dump of three lines
// cannot take for ever to read.
const maxRepeat = 64 << 20

var errWords = errors.New("it is a dump of 16-bit words, which hides the order of the bytes; make it with hexdump -C, xxd or od -tx1")

// openDump returns a reader of the bytes in a hex dump, or nil if the first line of
// text does not start with an offset.
func openDump(text io.Reader, line int, first []byte) io.Reader {
	const (
		xxd      = `[[:xdigit:]]{4,}: +[[:xdigit:]]{2}`
		fromZero = `(0{4}\s|0{6,})\s+[[:xdigit:]]{2}(\s|$)`
		excerpt  = `[[:xdigit:]]{8}  [[:xdigit:]]{2} .*\|`
		words    = `0{7} ([[:xdigit:]]{4}|[0-7]{6})(\s|$)`
	)
	starts := func(pattern string) bool { return regexp.MustCompile(`^(` + pattern + `)`).Match(first) }
	d := &dumpReader{lines: textfile.NewScanner(text), skipped: line - 1}
	switch {
	case starts(words):
		d.err = errWords
	case starts(`0{7} [[:xdigit:]]{2}(\s|$)`):
		d.bases = []int{8, 10, 16} // od counts in octal
	case starts(xxd + "|" + fromZero + "|" + excerpt):
		d.bases = []int{16, 10, 8}
	default:
		return nil
	}
	return d
}

// A dumpReader reads rows of an offset, bytes in hex, and perhaps those bytes as
// text. A row of * repeats the one before, up to the next offset.
type dumpReader struct {
	lines   *textfile.Scanner
	skipped int   // lines of comment, which came before those
	bases   []int // in which the offsets so far add up, the likeliest first
	err     error

	offset  string // of the last row
	row     []byte
	starred bool
	unread  bytes.Buffer
}

func (d *dumpReader) Read(p []byte) (int, error) {
	for d.unread.Len() == 0 {
		if d.err != nil {
			return 0, d.err
		}
		if !d.lines.Scan() {
			d.err = cmp.Or(d.lines.Err(), io.EOF)
		} else if err := d.take(strings.TrimSpace(d.lines.Text())); err != nil {
			d.err = fmt.Errorf("line %d of the hex dump: %w", d.skipped+d.lines.Number(), err)
		}
	}
	return d.unread.Read(p)
}

func (d *dumpReader) take(line string) error {
	if isComment(line) {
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
		for range d.rowsUntil(offset, d.bases[0]) - 1 {
			d.unread.Write(d.row)
		}
	}
	d.offset, d.row, d.starred = offset, appendRow(d.row[:0], rest, isXXD), false
	d.unread.Write(d.row)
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

// appendRow appends the bytes of a row. It stops at the first gap of two spaces, since the text column
// after it can look like hex too. Dumps other than xxd's may also have such a gap after the eighth byte,
// and that one is passed over.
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
