//go:build tinygo

package main

import (
	"machine"

	"example.com/no/such/driver"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/board/pico"
	"github.com/kgen-project/kgen/runtime/firmware/module"
)

//kgen:firmware
//kgen:board rp2040 atmega2560, pico
type Lamp struct {
	module.Outputs //kgen:capacity 3
	//kgen:capacity buttons=5
	module.Buttons
	led machine.Pin
}

//kgen:command
func (l *Lamp) Light(on bool) error {
	if l.led.Set(on); driver.Failed() {
		return firmware.Reason("Lamp failed")
	}
	return nil
}

func main() { NewFirmware(pico.New()).Run() }
