package klipper

import (
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

var tmcUARTs = peripheral{
	configs: []behaviour{{"config_tmcuart oid rx_pin tx_pin bit_time", func(m *Model, c command) (err error) {
		u := &tmcUART{m: m, oid: c.oid(), bitTime: int64(c.int("bit_time"))}
		if u.rx, err = m.board.Pin(c.pin("rx_pin"), firmware.ErrNotInput); err != nil {
			return err
		}
		tx, err := m.board.Pin(c.pin("tx_pin"), firmware.ErrNotOutput)
		if err != nil {
			return err
		}
		tx.Drive(1)
		u.done.fire = func() error {
			m.respond("tmcuart_response", num("oid", uint32(u.oid)), data("read", u.answer))
			return nil
		}
		return m.assign(c, u)
	}}},
	commands: []behaviour{{"tmcuart_send oid write* read", on((*tmcUART).send)}},
}

const (
	maxUARTBytes = 10
	uartSetup    = 200 * time.Microsecond // before the first bit

	// These are in bits.
	uartFrame   = 10 // a start bit, a byte with its low bit first, and a stop bit
	uartPause   = 8  // before a chip answers
	uartTimeout = 68 // before firmware gives up on an answer
)

// A tmcUART moves raw bits, so the start and stop bits are the host's business. It
// responds when the last bit has passed, and until then ignores further commands.
type tmcUART struct {
	m       *Model
	oid     uint8
	rx      *world.Pin
	bitTime int64
	done    timer
	crowded int // how many frames it has begun while another UART was busy

	datagram, answer []byte
}

func (u *tmcUART) send(c command) error {
	write, want := c.bytes("write"), int(c.byte("read"))
	switch {
	case u.done.pending():
		return nil
	case len(write) > maxUARTBytes || want > maxUARTBytes:
		return uartTooLong
	}
	u.datagram, u.answer = appendUnframed(u.datagram[:0], write), u.answer[:0]
	if len(u.datagram) > 0 && u.isCrowdedOut() {
		u.datagram[len(u.datagram)-1] ^= 1
	}
	for _, driver := range u.m.World.TMCs[u.rx] {
		if driver != nil {
			u.answer = appendFramed(u.answer, driver.Receive(u.datagram))
		}
	}
	u.answer = u.answer[:min(want, len(u.answer))]
	bits := 8 * len(write)
	if len(u.answer) > 0 {
		bits += uartPause + 8*want
	} else if want > 0 {
		bits += uartTimeout
	}
	u.m.schedule(&u.done, u.m.ticks()+u.m.Clock.Span(uartSetup)+int64(bits)*u.bitTime)
	return nil
}

// isCrowdedOut reports whether the frame that begins now is damaged, because a slow processor is
// late with a bit while it serves another UART. That befalls one in 40 on a real ATmega2560.
func (u *tmcUART) isCrowdedOut() bool {
	for _, s := range &u.m.byOID {
		if other, ok := s.object.(*tmcUART); ok && other.done.pending() {
			u.crowded++
			return u.crowded%40 == 0 && chip.Of(u.m.dict).Slow
		}
	}
	return false
}

func (*tmcUART) halt() {}

// appendUnframed appends the bytes that a receiver finds in a stream of bits, up to
// the first that lacks its stop bit.
func appendUnframed(dst, stream []byte) []byte {
	bit := func(i int) byte {
		if i >= 8*len(stream) {
			return 1 // an idle line
		}
		return stream[i/8] >> (i % 8) & 1
	}
	for at := 0; at < 8*len(stream); {
		if bit(at) == 1 {
			at++
			continue
		}
		if bit(at+uartFrame-1) == 0 {
			break
		}
		var b byte
		for i := range 8 {
			b |= bit(at+1+i) << i
		}
		dst, at = append(dst, b), at+uartFrame
	}
	return dst
}

// appendFramed appends the bits that carry these bytes, whose number is a multiple of four.
func appendFramed(stream, bytes []byte) []byte {
	var pending, bits uint
	for _, b := range bytes {
		pending |= (uint(b)<<1 | 1<<(uartFrame-1)) << bits
		for bits += uartFrame; bits >= 8; bits -= 8 {
			stream, pending = append(stream, byte(pending)), pending>>8
		}
	}
	return stream
}
