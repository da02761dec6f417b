// Process runs the feeder's firmware as a program, with pins that lead nowhere.
//
//	go run ./examples/go-firmware/cmd/process unix:feeder.sock
package main

import (
	"github.com/kgen-project/kgen/examples/go-firmware/feeder"
	"github.com/kgen-project/kgen/runtime/firmware/board/process"
)

func main() { process.Main(feeder.NewFirmware) }
