//go:build pico

// Pico is the feeder's firmware for a Raspberry Pi Pico.
//
//	tinygo flash -target pico ./examples/go-firmware/cmd/pico
package main

import (
	"github.com/kgen-project/kgen/examples/go-firmware/feeder"
	"github.com/kgen-project/kgen/runtime/firmware/board/pico"
)

func main() { feeder.NewFirmware(pico.New()).Run() }
