// Package sim is the MCU's side of the Klipper protocol.
package sim
