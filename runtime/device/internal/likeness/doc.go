// Package likeness has only a test, which compares what the devices send with what Klipper's host
// sends for the same machine, on each family of chips.
package likeness
