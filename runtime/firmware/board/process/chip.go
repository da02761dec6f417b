// Package process runs a firmware as a program on a computer, behind a pseudo-terminal
// or a socket.
//
//kgen:chip
//kgen:pins gpio0..gpio63=0
package process

// What the board's dictionary says of it.
//
//kgen:constant
const (
	MCU           = "kgen-process"
	ClockFreq     = 50_000_000
	ADCMax        = 4095
	ReceiveWindow = 192
)
