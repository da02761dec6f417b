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
//
// # What is modelled
//
// A behaviour attaches to a command that has the name and the parameters that it needs, in any order, back to Klipper v0.4.
// A command with no behaviour is recorded, and its oids, its timer's period and its place in the move queue are checked as far
// as its meaning is known. If it is a known query, its answer has the right oid and clock, and zeros.
//
//   - The link has acks, a nak for each block out of order and for each run of damage, and half blocks left behind. Bytes
//     beyond RECEIVE_WINDOW are lost; with no baud rate, all of a write arrives at once. The transmit buffer follows the rule
//     of the firmware that is served, judged by its name and version or else by its formats: see [Config.OldTransmit]. An ack
//     that would overrun it is lost, and counts in [Counters].
//   - At a shutdown, outputs take their default, steppers stop, and the rest of the block is swallowed. The block gets a nak,
//     or on the Linux MCU nothing. Firmware with no notion of a shutdown, such as Anchor, carries on. A reason that is not
//     among the dictionary's static strings reaches the host as an id with no name, such as ?255.
//   - An output's place in the move queue is free at its clock, and a move's when the stepper has finished the one before.
//   - Each turn of a timer takes 2 µs, so one that repeats faster ends in "Rescheduled timer in the past". Steps that are
//     closer come late, and may fall 1 ms behind.
//   - Outputs follow their clocks and max_duration. Each update of software PWM starts a new cycle.
//   - Endstops are polled and oversampled, and trsync has its reports and its timeout. In real time, a switch on another
//     simulator flips as late as Go's timers are. A motor ignores its enable pin and its driver's registers.
//   - pull_up is read as the dictionary's chip reads it: 255 pulls up on an STM32 and down on an RP2040.
//   - Buttons are debounced, and their reports repeat until their ack.
//   - Analog inputs have sums of samples, batched reports and the range check, and go on after a shutdown.
//   - SPI has its shutdown messages, and I2C takes a NACK as the dictionary's chip does. A software bus keeps the MCU busy, or
//     trips its watchdog. A SAMD's bus needs set_sercom_pin.
//   - The TMC UART has framing, the time of each bit and timeouts, and its chip has CRCs and the write counter.
//   - Bulk sensors have a FIFO, numbered messages, and the status with its count of overflows.
//
// A handler from [Handle] also replaces the check of its command's oid. If it stands in for a config command, later commands
// may name that oid, and do nothing.
package sim
