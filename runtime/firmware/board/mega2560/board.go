//go:build atmega2560

package mega2560

import (
	"device/avr"
	"machine"
	"runtime/interrupt"
	"runtime/volatile"

	"github.com/kgen-project/kgen/runtime/firmware"
)

const (
	moveCount = 64

	// Values of WDTCSR, each of which resets the chip.
	watchdog16ms  = avr.WDTCSR_WDE
	watchdog250ms = avr.WDTCSR_WDE | 0b100
)

// The chip's state is in variables, which it reaches in fewer cycles than fields.
var (
	overflows volatile.Register16 // of Timer1, and so the clock's high half
	woken     volatile.Register8  // by the alarm, or by a sync byte
)

type board struct{ pins }

// New sets the chip up, and starts its watchdog. It takes Timer1 and UART0, and stops the interrupt behind package
// time, which would use half of the processor's time. Call it once.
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
	avr.TIMSK1.Set(avr.TIMSK1_TOIE1 | avr.TIMSK1_OCIE1A | avr.TIMSK1_OCIE1B)

	startUART()
	return new(board)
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

func (*board) Frequency() uint32           { return ClockFreq }
func (*board) LongestStep() firmware.Ticks { return ClockFreq / 2000 }
func (*board) MoveCount() uint16           { return moveCount }
func (*board) FeedWatchdog()               { avr.Asm("wdr") }

func (*board) Reset() {
	setWatchdog(watchdog16ms)
	for {
		avr.Asm("sleep")
	}
}

//go:inline
func (*board) Now() firmware.Instant { return now() }

//go:inline
func now() firmware.Instant {
	state := interrupt.Disable()
	low, high, wraps, flags := avr.TCNT1L.Get(), avr.TCNT1H.Get(), overflows.Get(), avr.TIFR1.Get()
	interrupt.Restore(state)
	if flags&avr.TIFR1_TOV1 != 0 && high < 0x80 { // the interrupt has yet to count it
		wraps++
	}
	return firmware.Instant(wraps)<<16 | firmware.Instant(uint16(high)<<8|uint16(low))
}

// setCompare has only 16 bits, so the alarm often rings early.
func setCompare(at firmware.Instant) {
	avr.Asm("cli") // the timer's registers share a latch for their high bytes
	avr.OCR1AH.Set(uint8(at >> 8))
	avr.OCR1AL.Set(uint8(at))
	avr.Asm("sei")
}

func (*board) SetAlarm(at firmware.Instant) {
	woken.Set(0)
	setCompare(at)
}

func (*board) Rung() bool { return woken.Get() != 0 }

func (*board) Wait(until firmware.Instant) bool {
	setCompare(until)
	if now().Before(until) {
		// If the alarm comes just before the sleep, the UART's next poll ends that.
		for woken.Get() == 0 {
			avr.Asm("sleep")
		}
	}
	woken.Set(0)
	return true
}
