// Package microbit is the first BBC micro:bit, for "tinygo build -target microbit".
//
//kgen:chip tag=microbit
//kgen:pins P0.0..P0.31=0
package microbit

// What the board's dictionary says of it.
//
//kgen:constant
const (
	MCU           = "nrf51822"
	ClockFreq     = 1_000_000
	ADCMax        = 1023
	ReceiveWindow = 128
)
