// Package pico is the Raspberry Pi Pico, for "tinygo build -target pico".
//
//kgen:chip tag=pico
//kgen:pins gpio0..gpio29=0
package pico

// What the board's dictionary says of it.
//
//kgen:constant
const (
	MCU           = "rp2040"
	ClockFreq     = 1_000_000
	ADCMax        = 4095
	ReceiveWindow = 128
)
