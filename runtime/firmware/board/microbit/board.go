//go:build microbit

package microbit

import (
	"device/arm"
	"device/nrf"
	"machine"
	"runtime/interrupt"
	"runtime/volatile"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/board/internal/gpio"
	"github.com/kgen-project/kgen/runtime/firmware/board/internal/serial"
)

const (
	moveCount = 128

	// The UART is polled, since machine's interrupt loses bytes that come close together.
	// It holds six, and four arrive in this many ticks.
	pollTicks = 160

	// The same interrupt is a first watchdog, which needs no low-frequency clock. The
	// chip's own is for a hang with interrupts off.
	watchdogPolls = ClockFreq / 4 / pollTicks
	watchdogTicks = 32768 / 2

	prescaleTo1MHz = 4
)

var (
	unfed   volatile.Register16 // the polls since the watchdog was fed
	sending bool                // the UART has a byte
	outbox  serial.Outbox
)

type board struct{ gpio.Pins }

// New sets the chip up, and starts its watchdog. It takes TIMER0, TIMER1 and the UART.
// Call it once.
func New() firmware.Board {
	nrf.CLOCK.TASKS_HFCLKSTART.Set(1) // the crystal: the RC oscillator is too far off for a host's clock
	nrf.TIMER0.BITMODE.Set(nrf.TIMER_BITMODE_BITMODE_32Bit)
	nrf.TIMER0.PRESCALER.Set(prescaleTo1MHz)
	nrf.TIMER0.TASKS_START.Set(1)

	machine.UART0.Configure(machine.UARTConfig{})
	nrf.UART0.BAUDRATE.Set(nrf.UART_BAUDRATE_BAUDRATE_Baud250000) // machine would link a division for it
	takeReceiverOver()
	nrf.TIMER1.PRESCALER.Set(prescaleTo1MHz)
	nrf.TIMER1.CC[0].Set(pollTicks)
	nrf.TIMER1.SHORTS.Set(nrf.TIMER_SHORTS_COMPARE0_CLEAR_Msk)
	nrf.TIMER1.INTENSET.Set(nrf.TIMER_INTENSET_COMPARE0_Msk)
	nrf.TIMER1.TASKS_START.Set(1)
	interrupt.New(nrf.IRQ_TIMER1, poll).Enable()

	nrf.WDT.CRV.Set(watchdogTicks)
	nrf.WDT.TASKS_START.Set(1)
	outbox.Begin()
	return new(board)
}

// takeReceiverOver ends machine's interrupt, which has run since the boot.
func takeReceiverOver() {
	arm.DisableIRQ(nrf.IRQ_UART0) // the UART's own switch would let a pending one through
	if nrf.UART0.EVENTS_RXDRDY.Get() == 0 {
		// That interrupt may have cleared the event while the UART was full. Further bytes do not raise it again,
		// but reading RXD does.
		nrf.UART0.RXD.Get()
	}
}

func poll(interrupt.Interrupt) {
	nrf.TIMER1.EVENTS_COMPARE[0].Set(0)
	for nrf.UART0.EVENTS_RXDRDY.Get() != 0 {
		nrf.UART0.EVENTS_RXDRDY.Set(0) // first, as reading raises it again for the next byte
		machine.UART0.Receive(byte(nrf.UART0.RXD.Get()))
	}
	if unfed.Set(unfed.Get() + 1); unfed.Get() > watchdogPolls {
		machine.CPUReset()
	}
}

func (*board) Frequency() uint32           { return ClockFreq }
func (*board) LongestStep() firmware.Ticks { return ClockFreq / 4000 }
func (*board) MoveCount() uint16           { return moveCount }
func (*board) Reset()                      { machine.CPUReset() }

func (*board) Now() firmware.Instant {
	nrf.TIMER0.TASKS_CAPTURE[0].Set(1)
	return firmware.Instant(nrf.TIMER0.CC[0].Get())
}

func (*board) FeedWatchdog() {
	unfed.Set(0)
	nrf.WDT.RR[0].Set(nrf.WDT_RR_RR_Reload)
}

func (b *board) Wait(until firmware.Instant) bool {
	for outbox.Empty() && machine.UART0.Buffered() == 0 && b.Now().Add(pollTicks).Before(until) {
		arm.Asm("wfi")
	}
	return true
}

func (*board) Receive(p []byte) int {
	p = p[:min(len(p), machine.UART0.Buffered())]
	for i := range p {
		p[i], _ = machine.UART0.Buffer.Get()
	}
	return len(p)
}

func (*board) Transmit(block []byte) { outbox.Put(block) }

// Congested also gives the UART its next byte, since each step of the loop calls it.
func (*board) Congested() bool {
	if sending && nrf.UART0.EVENTS_TXDRDY.Get() != 0 {
		sending = false
	}
	if !sending && !outbox.Empty() {
		sending = true
		nrf.UART0.EVENTS_TXDRDY.Set(0)
		nrf.UART0.TXD.Set(uint32(outbox.Take()))
	}
	return outbox.Congested()
}
