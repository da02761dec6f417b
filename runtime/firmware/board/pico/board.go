//go:build pico

package pico

import (
	"device/rp"
	"machine"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/board/internal/gpio"
	"github.com/kgen-project/kgen/runtime/firmware/board/internal/serial"
)

const (
	moveCount = 1024

	watchdogMilliseconds = 500
)

type board struct{ gpio.Pins }

// New sets the chip up, and starts its watchdog. Call it once.
func New() firmware.Board {
	machine.InitADC()
	machine.Serial.Configure(machine.UARTConfig{BaudRate: serial.Baud}) // USB ignores the speed
	startWatchdog(watchdogMilliseconds)
	return new(board)
}

func startWatchdog(milliseconds uint32) {
	machine.Watchdog.Configure(machine.WatchdogConfig{TimeoutMillis: milliseconds})
	machine.Watchdog.Start()
}

func (*board) Now() firmware.Instant { return firmware.Instant(rp.TIMER.TIMERAWL.Get()) }
func (*board) Frequency() uint32     { return ClockFreq }
func (*board) MoveCount() uint16     { return moveCount }
func (*board) FeedWatchdog()         { machine.Watchdog.Update() }
func (*board) Congested() bool       { return false } // USB's buffers do not tell, and hold 512 bytes
func (*board) Transmit(block []byte) { machine.Serial.Write(block) }

// Reset uses the watchdog, since a reset of the processor alone leaves the pins as they are.
func (*board) Reset() {
	startWatchdog(1)
	for {
	}
}

func (b *board) Wait(until firmware.Instant) bool {
	for machine.Serial.Buffered() == 0 && b.Now().Before(until) {
	}
	return true
}

func (*board) Receive(p []byte) int {
	p = p[:min(len(p), machine.Serial.Buffered())]
	for i := range p {
		p[i], _ = machine.Serial.ReadByte()
	}
	return len(p)
}
