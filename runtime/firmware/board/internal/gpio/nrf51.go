//go:build nrf51

package gpio

import "machine"

// The masks have a bit for each pin.
const (
	digitalPins = 1<<32 - 1 - 1<<machine.UART_TX_PIN - 1<<machine.UART_RX_PIN
	analogPins  = 0b111_1110 | 0b11<<26
	adcBits     = 10
)
