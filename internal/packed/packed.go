// Package packed undoes the compression of a dictionary, a firmware image or a log.
package packed

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
)

// IsZlib reports whether p starts with a zlib header (RFC 1950) that needs no preset history.
func IsZlib(p []byte) bool {
	return len(p) >= 2 && p[0]&0x8f == 0x08 && p[1]&0x20 == 0 && binary.BigEndian.Uint16(p)%31 == 0
}

// bzip2Head is how many bytes tell a bzip2 stream.
const bzip2Head = 11

// IsBzip2 reports whether p starts as a bzip2 stream.
func IsBzip2(p []byte) bool {
	return len(p) >= bzip2Head && string(p[:3]) == "BZh" && string(p[4:10]) == "1AY&SY"
}

// Unpack returns the content of a gzip, bzip2 or zlib file, and any other file as it is.
// It stops one byte past limit.
func Unpack(file []byte, limit int64) ([]byte, error) {
	if stream, isPacked := NewReader(bufio.NewReader(bytes.NewReader(file))).(*checked); isPacked {
		return readWhole(stream, file, limit)
	}
	return Inflate(file, limit)
}

// Inflate is [Unpack] for zlib alone.
func Inflate(file []byte, limit int64) ([]byte, error) {
	if !IsZlib(file) {
		return file, nil
	}
	content, err := zlib.NewReader(bytes.NewReader(file))
	return readWhole(&checked{format: "zlib", r: content, err: err}, file, limit)
}

func readWhole(stream *checked, file []byte, limit int64) ([]byte, error) {
	content, err := readAll(&io.LimitedReader{R: stream, N: limit + 1})
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("the %s stream is cut off after %d bytes: copy or download it again", stream.format, len(file))
	case err != nil:
		return nil, err
	}
	return content, nil
}

// readAll reads all of r. Once the content is larger than any real image, it allocates room for the whole
// limit at once, since growing by steps would take twice the memory.
func readAll(r *io.LimitedReader) ([]byte, error) {
	var all bytes.Buffer
	if _, err := all.ReadFrom(io.LimitReader(r, 4<<20)); err != nil || all.Len() < 4<<20 {
		return all.Bytes(), err
	}
	all.Grow(int(r.N) + bytes.MinRead)
	_, err := all.ReadFrom(r)
	return all.Bytes(), err
}
