package capture

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/kgen-project/kgen/internal/filekind"
	"github.com/kgen-project/kgen/internal/textfile"
)

// maxLine is far more than the text of a message, which has at most 59 bytes.
const maxLine = 64 << 10

// EachLine calls visit with each line of a script. It stops at the first error, and adds
// the line's number. If no line before was a message, it also names a wrong kind of file.
func EachLine(r io.Reader, visit func(line string) error) (err error) {
	var start head
	lines, isScript := textfile.NewScanner(io.TeeReader(r, &start)), false
	for err == nil && lines.Scan() {
		if len(lines.Text()) > maxLine {
			err = fmt.Errorf("line %d is over the limit of 64 KiB; is the input text, with a message on each line?", lines.Number())
		} else if err = visit(lines.Text()); err != nil {
			err = fmt.Errorf("line %d: %w", lines.Number(), err)
		}
		isScript = isScript || err == nil && !isComment(lines.Text())
	}
	if err = cmp.Or(err, lines.Err()); err != nil && !isScript {
		if kind := filekind.Of(start); kind != filekind.Unknown {
			return fmt.Errorf("%w\nThe input looks like %s", err, kind)
		}
	}
	return err
}

// A head keeps the first bytes that are written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), filekind.HeadSize-len(*h))]...)
	return len(p), nil
}

// isComment reports whether a line is blank or starts with #.
func isComment(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}
