//go:build atmega2560

package mega2560

import (
	"device/avr"
	"machine"
	"runtime/interrupt"
	"runtime/volatile"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/board/internal/serial"
)

const (
	moveCount = 64

	// Values of WDTCSR, each of which resets the chip.
	watchdog16ms  = avr.WDTCSR_WDE
	watchdog250ms = avr.WDTCSR_WDE | 0b100

	// shortestSleep is the ticks that it takes to set the alarm and fall asleep.
	shortestSleep = 100
)

// The chip's state is in variables, which it reaches in fewer cycles than fields.
var (
	overflows volatile.Register16 // of Timer1, and so the clock's high half
	woken     volatile.Register8  // by the alarm
	inbox     serial.Inbox
	outbox    serial.Outbox
)

type board struct{ pins }

// New sets the chip up, and starts its watchdog. It takes Timer1 and UART0, and stops
// the interrupt behind package time, which would take half of the chip. Call it once.
func New() firmware.Board {
	setWatchdog(watchdog250ms)
	avr.TIMSK0.Set(0)
	avr.SMCR.Set(avr.SMCR_SE)
	machine.InitADC()

	interrupt.New(avr.IRQ_TIMER1_OVF, func(interrupt.Interrupt) { overflows.Set(overflows.Get() + 1) })
	interrupt.New(avr.IRQ_TIMER1_COMPA, func(interrupt.Interrupt) { woken.Set(1) })
	avr.TCCR1A.Set(0)
	avr.TCCR1B.Set(avr.TCCR1B_CS10)
	avr.TCNT1H.Set(0)
	avr.TCNT1L.Set(0)
	avr.TIFR1.Set(avr.TIFR1_TOV1)
	avr.TIMSK1.Set(avr.TIMSK1_TOIE1 | avr.TIMSK1_OCIE1A)

	interrupt.New(avr.IRQ_USART0_UDRE, sendByte)
	machine.UART0.Configure(machine.UARTConfig{BaudRate: serial.Baud})
	return board{}
}

// setWatchdog is in assembly, as the chip allows four cycles between the last two writes.
func setWatchdog(setting uint8) {
	state := interrupt.Disable()
	avr.Asm("wdr")
	avr.MCUSR.Set(0)
	avr.AsmFull("sts 0x60, {unlock}\nsts 0x60, {setting}",
		map[string]any{"unlock": uint8(avr.WDTCSR_WDCE | avr.WDTCSR_WDE), "setting": setting})
	interrupt.Restore(state)
}

func (board) Frequency() uint32 { return ClockFreq }
func (board) MoveCount() uint16 { return moveCount }
func (board) FeedWatchdog()     { avr.Asm("wdr") }

func (board) Reset() {
	setWatchdog(watchdog16ms)
	for {
		avr.Asm("sleep")
	}
}

func (board) Now() firmware.Instant {
	state := interrupt.Disable()
	low, high, wraps := avr.TCNT1L.Get(), avr.TCNT1H.Get(), overflows.Get()
	if avr.TIFR1.HasBits(avr.TIFR1_TOV1) && high < 0x80 { // the interrupt has yet to count it
		wraps++
	}
	interrupt.Restore(state)
	return firmware.Instant(wraps)<<16 | firmware.Instant(high)<<8 | firmware.Instant(low)
}

// Wait sleeps. The alarm has only 16 bits, so it often returns early.
func (b board) Wait(until firmware.Instant) bool {
	alarm := until - shortestSleep
	woken.Set(0)
	avr.OCR1AH.Set(uint8(alarm >> 8))
	avr.OCR1AL.Set(uint8(alarm))
	if !b.Now().Before(alarm) {
		return true
	}
	for woken.Get() == 0 && !fillInbox() {
		avr.Asm("cli")
		if woken.Get() == 0 && machine.UART0.Buffer.Used() == 0 {
			avr.Asm("sei\nsleep") // no interrupt comes between the two
		}
		avr.Asm("sei")
	}
	return true
}

// fillInbox takes what machine's interrupt has received, and reports whether the inbox is ready.
func fillInbox() bool {
	for !inbox.Ready() {
		c, ok := machine.UART0.Buffer.Get()
		if !ok {
			return false
		}
		inbox.Put(c)
	}
	return true
}

func (board) Receive() []byte {
	fillInbox()
	return inbox.Take()
}

func (board) Congested() bool { return outbox.Congested() }

const uartOn = avr.UCSR0B_RXEN0 | avr.UCSR0B_TXEN0 | avr.UCSR0B_RXCIE0

func (board) Transmit(block []byte) {
	outbox.Put(block)
	avr.UCSR0B.Set(uartOn | avr.UCSR0B_UDRIE0)
}

func sendByte(interrupt.Interrupt) {
	if outbox.Empty() {
		avr.UCSR0B.Set(uartOn)
		return
	}
	avr.UDR0.Set(outbox.Take())
}
