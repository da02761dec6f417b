//go:build rp2040

package gpio

// The masks have a bit for each pin.
const (
	digitalPins = 1<<30 - 1
	analogPins  = 0b1111 << 26
	adcBits     = 12
)
