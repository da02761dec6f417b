package device

import (
	"errors"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
)

// An UnsupportedError says that a firmware lacks a feature. It matches
// [errors.ErrUnsupported].
type UnsupportedError struct {
	Feature  string // such as "software SPI"
	Firmware string // its version, and its chip
	// Missing names the messages or constants that the firmware lacks, or has in a
	// format that is not known.
	Missing []string
}

// Error names the feature, and says how to get it.
func (e *UnsupportedError) Error() string {
	const remedy = "flash firmware that is built with that feature, such as a recent Klipper or Kalico"
	return fmt.Sprintf("firmware %s does not support %s: it has no usable %s; %s",
		printable.String(e.Firmware), e.Feature, strings.Join(e.Missing, ", "), remedy)
}

// Unwrap returns [errors.ErrUnsupported].
func (e *UnsupportedError) Unwrap() error { return errors.ErrUnsupported }
