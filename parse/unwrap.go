package parse

import (
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
)

var errTooLarge = fmt.Errorf("the text is %w of 4 MiB", ErrLimit)

// Unwrap returns the UTF-8 text in a file as people and firmware store it: plain,
// or compressed with zlib, gzip or bzip2; with or without a byte order mark; in
// UTF-8, UTF-16 or UTF-32. The result may be a slice of data, and is at most [MaxSize].
func Unwrap(data []byte) ([]byte, error) {
	// Two layers: the gzip of a dictionary as it was downloaded from an MCU.
	for range 2 {
		format := compression(data)
		if format == "" {
			break
		}
		var err error
		if data, err = inflate(format, data); err != nil {
			return nil, err
		}
	}
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	data = fromUTF16(fromUTF32(data))
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	return bytes.TrimPrefix(data, []byte("\ufeff")), nil
}

func compression(data []byte) string {
	switch {
	case len(data) < 2:
		return ""
	case data[0] == 0x1f && data[1] == 0x8b:
		return "gzip"
	case bytes.HasPrefix(data, []byte("BZh")):
		return "bzip2"
	case data[0]&0x8f == 0x08 && data[1]&0x20 == 0 && binary.BigEndian.Uint16(data)%31 == 0:
		return "zlib"
	default:
		return ""
	}
}

func inflate(format string, data []byte) ([]byte, error) {
	var (
		r   io.Reader
		err error
	)
	switch in := bytes.NewReader(data); format {
	case "gzip":
		r, err = gzip.NewReader(in)
	case "bzip2":
		r = bzip2.NewReader(in)
	default:
		r, err = zlib.NewReader(in)
	}
	var text []byte
	if err == nil {
		text, err = io.ReadAll(io.LimitReader(r, MaxSize+1))
	}
	switch {
	case len(text) > MaxSize:
		return nil, fmt.Errorf("the %s stream inflates to a size %w of 4 MiB", format, ErrLimit)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("the %s stream is cut off after %d bytes: copy or download it again", format, len(data))
	case err != nil:
		return nil, fmt.Errorf("the %s stream is damaged: %w", format, err)
	}
	return text, nil
}

// fromUTF32 converts text that starts with a UTF-32 byte order mark, and returns
// anything else unchanged.
func fromUTF32(data []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(data) >= 4 && order.Uint32(data) == 0xfeff {
			var text []byte
			for ; len(data) >= 4; data = data[4:] {
				text = utf8.AppendRune(text, rune(order.Uint32(data)))
			}
			return text
		}
	}
	return data
}

// fromUTF16 converts text that starts with a UTF-16 byte order mark, or with four
// ASCII characters in UTF-16. It returns anything else unchanged.
func fromUTF16(data []byte) []byte {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if !isUTF16(data, order) {
			continue
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		return []byte(string(utf16.Decode(units)))
	}
	return data
}

func isUTF16(data []byte, order binary.ByteOrder) bool {
	if len(data) >= 4 && order.Uint16(data) == 0xfeff {
		return order.Uint16(data[2:]) != 0 // which would make it the mark of UTF-32
	}
	for i := 0; i < 8; i += 2 {
		if i+2 > len(data) || order.Uint16(data[i:]) == 0 || order.Uint16(data[i:]) > 0x7f {
			return false
		}
	}
	return true
}
