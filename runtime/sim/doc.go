// Package sim is the MCU's side of the Klipper protocol: a board to test a host on.
//
// It serves any dictionary. Its link naks, overruns and shuts down as firmware's
// does, its outputs and steppers follow their clocks, and its [Wire] can be slow
// and faulty. It does no I/O, so it also runs in the virtual time of testing/synctest.
//
//	board := sim.Start(t, sim.Config{})
//	conn, err := mcu.Open(t.Context(), board.Connect())
//
// The world around the board is a [Pin] to set or read, a [Motor] that can press an
// endstop, and chips: a [TMC], an [ADXL345], any other [Sensor], or a function on a bus.
//
// [Handle] fakes a command with the types of any SDK, [MCU.Send] sends a response,
// and [Ran] returns what the host has run. With [Config.Firmware], the board runs a firmware
// that is written in Go, in place of the model of Klipper's.
package sim
