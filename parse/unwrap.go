package parse

import (
	"fmt"

	"github.com/kgen-project/kgen/internal/packed"
	"github.com/kgen-project/kgen/internal/textfile"
)

var errTooLarge = fmt.Errorf("the text is, or inflates to, a size %w of 4 MiB", ErrLimit)

// Unwrap returns the UTF-8 text in a file as people and firmware store it: plain,
// or compressed with zlib, gzip or bzip2; in UTF-8, or in UTF-16 or UTF-32 with
// a byte order mark. The result is at most [MaxSize].
func Unwrap(data []byte) ([]byte, error) {
	// Two layers: the gzip of a dictionary as it was downloaded from an MCU.
	data, err := packed.Unpack(data, MaxSize)
	if err == nil && len(data) <= MaxSize {
		data, err = packed.Unpack(data, MaxSize)
	}
	if len(data) <= MaxSize {
		data = textfile.Unmark(data)
	}
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	return data, err
}
