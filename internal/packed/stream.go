package packed

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
)

const gzipMagic = "\x1f\x8b\x08"

// A DamageError means that a compressed stream cannot be read to its end.
type DamageError struct {
	Format string
	Err    error
}

func (e *DamageError) Error() string {
	if errors.Is(e.Err, io.ErrUnexpectedEOF) {
		return fmt.Sprintf("the %s stream is cut off: copy or download it again", e.Format)
	}
	return fmt.Sprintf("the %s stream is damaged (%v): copy or download it again", e.Format, e.Err)
}

func (e *DamageError) Unwrap() error { return e.Err }

// NewReader returns the content of a gzip or bzip2 stream, and any other stream as it is. It waits for no
// more bytes than could start such a stream. zlib is left out, since a block of the protocol can start as it does.
func NewReader(r *bufio.Reader) io.Reader {
	switch head, _ := r.Peek(len(gzipMagic)); { // an error comes again at the next read
	case string(head) == gzipMagic:
		content, err := gzip.NewReader(r)
		return &checked{format: "gzip", r: content, err: err}
	case bytes.Equal(head, []byte("BZh")):
		if head, _ := r.Peek(bzip2Head); IsBzip2(head) {
			return Checked("bzip2", bzip2.NewReader(r))
		}
	}
	return r
}

// Checked returns a decompressor whose failures are each a [DamageError].
func Checked(format string, r io.Reader) io.Reader { return &checked{format: format, r: r} }

type checked struct {
	format string
	r      io.Reader
	size   int64
	err    error
}

func (c *checked) Read(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.r.Read(p)
		c.size += int64(n)
	}
	switch {
	case c.err == nil, errors.Is(c.err, io.EOF), errors.Is(c.err, context.Canceled):
		return n, c.err
	case errors.Is(c.err, gzip.ErrHeader) && c.size > 0: // padding follows it
		return n, io.EOF
	}
	return n, &DamageError{c.format, c.err}
}
