package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxLine is far more than the text of a message, which has at most 59 bytes.
const maxLine = 64 << 10

// EachLine calls visit with each line of a text, without its end, however an editor
// saved it. It stops at the first error, and adds the line's number to one from visit.
func EachLine(r io.Reader, visit func(line string) error) error {
	lines := bufio.NewScanner(asUTF8(r))
	lines.Buffer(nil, maxLine)
	afterCR := false
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		start := 0
		if afterCR && len(data) > 0 && data[0] == '\n' {
			start = 1
		}
		for i := start; i < len(data); i++ {
			if data[i] == '\n' || data[i] == '\r' {
				afterCR = data[i] == '\r'
				return i + 1, data[start:i], nil
			}
		}
		// After a failed read, what is left is part of a line, and must not be run.
		if atEOF && len(data) > start && lines.Err() == nil {
			return len(data), data[start:], nil
		}
		return 0, nil, nil
	})
	number := 1
	for ; lines.Scan(); number++ {
		if err := visit(lines.Text()); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is over the limit of 64 KiB; is the input text, with a message on each line?", number)
	}
	return lines.Err()
}

// IsComment reports whether a line is blank or starts with #.
func IsComment(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}
