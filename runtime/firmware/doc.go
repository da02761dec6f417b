// Package firmware is the MCU's side of the protocol: blocks and their acks, the
// dictionary, the clock, oids, configuration, timers and shutdown. It runs on a chip
// with TinyGo, as a process, and inside the simulator.
//
// A firmware is a Go package that declares its commands with //kgen: directives.
// "kgen firmware" writes its [Dispatcher] and its NewFirmware, which takes a [Board]:
//
//	dryer.NewFirmware(pico.New()).Run()
//
// Handlers, timers and hooks run one at a time on one loop, so they need no locks, and
// one that takes long makes the timers late. One that returns an error shuts the MCU
// down, with that [Reason]. Nothing here allocates after boot.
package firmware

//go:generate go run ../../cmd/kgen firmware
