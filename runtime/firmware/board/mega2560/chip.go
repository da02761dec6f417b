// Package mega2560 is the ATmega2560 at 16 MHz, for "tinygo build -target arduino-mega2560".
//
// Package time stands still here, so use the MCU's clock and timers. Received bytes are lost if
// interrupts are off for more than 16 µs. There is no pull-down. TinyGo keeps the dictionary and
// all other constants in RAM, which leaves room for about 110 commands with all modules.
//
//kgen:chip tag=atmega2560
//kgen:pins PA0..PA7=0 PB0..PB7=8 PC0..PC7=16 PD0..PD7=24 PE0..PE7=32 PF0..PF7=40
//kgen:pins PG0..PG5=48 PH0..PH7=56 PJ0..PJ7=72 PK0..PK7=80 PL0..PL7=88
package mega2560

// What the board's dictionary says of it.
//
//kgen:constant
const (
	MCU           = "atmega2560"
	ClockFreq     = 16_000_000
	ADCMax        = 1023
	ReceiveWindow = 192
)
