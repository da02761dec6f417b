// Package progress draws a progress bar on a terminal, for work that turns out to
// be slow.
package progress

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

const (
	patience  = 300 * time.Millisecond // quicker work shows no bar
	interval  = 100 * time.Millisecond
	barWidth  = 20
	eraseLine = "\r\x1b[K"
)

// A Bar is one line that is redrawn. A nil Bar draws nothing. It is not safe for
// concurrent use.
type Bar struct {
	out     io.Writer
	columns int
	label   string
	total   int64
	next    time.Time // of the next drawing
	frame   int
	drawn   bool
}

// New returns a bar for total bytes of work, or for an unknown amount if total is
// zero. It returns nil unless w is a terminal.
func New(w io.Writer, label string, total int64) *Bar {
	file, ok := w.(*os.File)
	if !ok || !IsTerminal(w) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	columns, _, err := term.GetSize(int(file.Fd()))
	if err != nil || columns == 0 {
		columns = 80
	}
	return newBar(w, columns, label, total)
}

func newBar(w io.Writer, columns int, label string, total int64) *Bar {
	return &Bar{out: w, columns: columns, label: label, total: total, next: time.Now().Add(patience)}
}

// IsTerminal reports whether a standard stream is a terminal.
func IsTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// IsFile reports whether a standard stream leads to a file or the null device, and so
// not to the screen, directly or through a pipe.
func IsFile(stream any) bool {
	file, ok := stream.(*os.File)
	if !ok || IsTerminal(stream) {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) == 0
}

// Set says how many bytes are done.
func (b *Bar) Set(done int64) {
	if b == nil || time.Now().Before(b.next) {
		return
	}
	b.next, b.drawn = time.Now().Add(interval), true
	line := []rune(b.render(done))
	// A line that wraps cannot be redrawn.
	_, _ = fmt.Fprint(b.out, eraseLine, string(line[:min(len(line), b.columns-1)]))
}

func (b *Bar) render(done int64) string {
	if b.total <= 0 {
		const runner = "<=>"
		at := b.frame % (barWidth - len(runner) + 1)
		b.frame++
		return fmt.Sprintf("[%-*s] %s %s", barWidth, strings.Repeat(" ", at)+runner, size(done), b.label)
	}
	done = min(done, b.total)
	filled := strings.Repeat("=", int(done*barWidth/b.total))
	return fmt.Sprintf("[%-*s] %3d%% of %s %s", barWidth, filled, done*100/b.total, size(b.total), b.label)
}

// Clear erases the bar, before other output or at the end. Set draws it again.
func (b *Bar) Clear() {
	if b != nil && b.drawn {
		b.drawn = false
		_, _ = fmt.Fprint(b.out, eraseLine)
	}
}

func size(n int64) string {
	switch {
	case n < 1e4:
		return fmt.Sprintf("%d B", n)
	case n < 1e6:
		return fmt.Sprintf("%d kB", n/1e3)
	default:
		return fmt.Sprintf("%.1f MB", float64(n)/1e6)
	}
}

// Reader returns a reader that counts what is read from r as done.
func (b *Bar) Reader(r io.Reader) io.Reader {
	if b == nil {
		return r
	}
	return &countingReader{r: r, bar: b}
}

type countingReader struct {
	r    io.Reader
	bar  *Bar
	done int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.done += int64(n)
	c.bar.Set(c.done)
	return n, err
}
