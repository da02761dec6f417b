package firmware_test

import (
	"fmt"
	"log"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/runtime/firmware"
)

// A blinker is an object of a firmware. Its lamp goes off at each shutdown, and its timer stops.
type blinker struct {
	lamp  firmware.Output
	on    bool
	timer firmware.Timer
}

func (b *blinker) Config(m *firmware.MCU, pin firmware.Pin) (err error) {
	if b.lamp, err = m.Output(pin, false); err == nil {
		m.After(&b.timer, 0, b)
	}
	return err
}

func (b *blinker) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	b.on = !b.on
	b.lamp.Set(b.on)
	return m.Repeat(t, m.Milliseconds(500))
}

func ExampleTimer() {
	board := new(virtualBoard)
	m := full.NewFirmware(board)
	if err := new(blinker).Config(m, 0); err != nil {
		log.Fatal(err)
	}
	for range 3 {
		m.RunTimers()
		fmt.Println(board.Get(0))
		board.now += uint64(m.Milliseconds(500))
	}
	// Output:
	// true
	// false
	// true
}
