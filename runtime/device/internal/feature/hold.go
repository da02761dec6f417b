package feature

import "time"

// LongestHold is how long a transfer on a bus may keep an MCU from its other commands. That is less
// than the lead of an output's update, and far less than any chip's watchdog allows.
const LongestHold = 60 * time.Millisecond

// HeldBytes returns how many bytes, each of so many bits, pass within [LongestHold] at a rate.
func HeldBytes(hertz, bits int) int {
	return int(int64(hertz) * int64(LongestHold) / int64(time.Second) / int64(bits))
}
