//go:build atmega2560

package mega2560

import (
	"device/avr"
	"machine"
	"runtime/interrupt"
	"runtime/volatile"

	"github.com/kgen-project/kgen/runtime/firmware/board/internal/serial"
	"github.com/kgen-project/kgen/runtime/wire"
)

const (
	// The UART is polled from a timer. Its own interrupt belongs to package machine, whose handler uses a third of
	// the processor's time while a block arrives, and buffers only half a block. The UART holds two bytes, which
	// arrive in 1280 ticks, so interrupts may be off for 16 µs.
	pollTicks = 1024

	uartOn = avr.UCSR0B_RXEN0 | avr.UCSR0B_TXEN0
)

var (
	// inbox is a ring, whose positions wrap by themselves.
	inbox struct {
		head, tail volatile.Register8
		bytes      [256]byte
	}
	outbox serial.Outbox
)

func startUART() {
	machine.UART0.Configure(machine.UARTConfig{BaudRate: serial.Baud})
	avr.UCSR0B.Set(uartOn)
	outbox.Begin()
	interrupt.New(avr.IRQ_USART0_UDRE, sendByte)
	interrupt.New(avr.IRQ_TIMER1_COMPB, poll)
	planPoll()
}

//go:inline
func planPoll() {
	avr.TCNT1L.Get() // which latches the high byte
	avr.OCR1BH.Set(avr.TCNT1H.Get() + pollTicks>>8)
	avr.OCR1BL.Set(0)
}

func poll(interrupt.Interrupt) {
	planPoll()
	for avr.UCSR0A.Get()&avr.UCSR0A_RXC0 != 0 {
		b, head := avr.UDR0.Get(), inbox.head.Get()
		inbox.bytes[head] = b
		if b == wire.Sync {
			woken.Set(1)
		}
		if head++; head != inbox.tail.Get() {
			inbox.head.Set(head)
		}
	}
}

func (*board) Receive(p []byte) int {
	tail := inbox.tail.Get()
	n := min(uint8(len(p)), inbox.head.Get()-tail)
	if tail+n < tail { // up to the ring's end
		n = -tail
	}
	avr.Asm("") // the compiler moves no access to memory past one of these
	copy(p[:n], inbox.bytes[tail:])
	avr.Asm("")
	inbox.tail.Set(tail + n)
	return int(n)
}

func (*board) Congested() bool { return outbox.Congested() }

func (*board) Transmit(block []byte) {
	outbox.Put(block)
	avr.UCSR0B.Set(uartOn | avr.UCSR0B_UDRIE0)
}

func sendByte(interrupt.Interrupt) {
	if !outbox.Empty() {
		avr.UDR0.Set(outbox.Take())
	}
	if outbox.Empty() {
		avr.UCSR0B.Set(uartOn)
	}
}
