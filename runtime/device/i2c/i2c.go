// Package i2c talks to the chips on an I2C bus, which the MCU drives in hardware or software.
//
//	bus, err := i2c.New(conn, i2c.Config{Bus: "i2c1", Addresses: []uint16{0x48}})
//	_, err = conn.Config().Apply(ctx)
//
//	reply := make([]byte, 2)
//	err = bus.Tx(0x48, []byte{0x00}, reply)
//
// A [Bus] has the method of the interface I2C in tinygo.org/x/drivers, so the drivers there
// can use it. That is why it takes no context. It ends when the MCU has answered, has shut
// down, or is lost.
package i2c

import (
	"context"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// MaxTransfer is the most bytes that any firmware can write, and the most that it can read,
// in one transfer. A bus may take fewer: one of the MCU's own has 5 ms for both parts together,
// which is about 52 bytes at 100 kHz, and one in software has 60 ms.
const MaxTransfer = 53

// The ways in which a transfer fails on the bus. Klipper up to v0.13, Kalico and an ATSAM's own
// buses report neither, and shut down instead.
var (
	// ErrNACK means that no chip has the address, or that it refused a byte.
	ErrNACK = safety.Errorf("the chip did not acknowledge")
	// ErrBus is any other fault, such as a line that is held low.
	ErrBus = safety.Errorf("the bus failed")
)

// A Bus is an I2C bus with the chips that were declared on it. It is safe for concurrent use.
type Bus struct {
	board  sdk.Client // sends to queue
	queue  *mcu.Queue
	limits limits
	chips  map[uint16]sdk.I2C
}

// Object returns the MCU's object for the chip at an address, or the zero Object if that was
// not declared. Convert it to an SDK's type to give it to a command such as config_mpu9250.
func (b *Bus) Object(address uint16) mcu.Object { return mcu.Object(b.chips[address]) }

// Tx writes w to the chip at an address and then, after a repeated start, reads into r. Either
// may be nil. It returns when the MCU has done so. A transfer that the bus cannot take is refused
// before anything is sent.
//
// If the answer is lost on the link the error wraps [mcu.ErrNoResponse], unless the
// configuration has Repeat.
func (b *Bus) Tx(address uint16, w, r []byte) error {
	chip, ok := b.chips[address]
	if !ok {
		return safety.Errorf("I2C address %#02x was not declared: add it to the Addresses of the bus's Config", address)
	}
	if err := b.limits.check(len(w), len(r)); err != nil {
		return err
	}
	if err := feature.Ready(b.board.Conn(), mcu.Object(chip)); err != nil {
		return err
	}
	var buf [MaxTransfer]byte
	read, err := b.transfer(chip, w, buf[:len(r)])
	if err == nil && len(read) != len(r) {
		err = safety.Errorf("the MCU answered a read of %d bytes with %d", len(r), len(read))
	}
	if err != nil {
		return fmt.Errorf("I2C address %#02x: %w", address, err)
	}
	copy(r, read)
	return nil
}

// transfer reads as many bytes as buf has.
func (b *Bus) transfer(chip sdk.I2C, w, buf []byte) ([]byte, error) {
	ctx, size := context.Background(), uint32(len(buf))
	switch {
	case !b.board.Has(sdk.I2CRead{}):
		answer, err := b.board.I2CTransfer(ctx, sdk.I2CTransfer{OID: chip, Write: w, ReadLen: size}, buf)
		if err != nil {
			return nil, err
		}
		return answer.Response, statusError(answer.I2CBusStatus)
	case size > 0:
		answer, err := b.board.I2CRead(ctx, sdk.I2CRead{OID: chip, Reg: w, ReadLen: size}, buf)
		return answer.Response, err
	default:
		if err := b.board.SendI2CWrite(ctx, sdk.I2CWrite{OID: chip, Data: w}); err != nil {
			return nil, err
		}
		return nil, b.queue.Flush(ctx)
	}
}

func statusError(status sdk.I2CBusStatus) error {
	if status == sdk.I2CBusStatusSuccess {
		return nil
	}
	name := printable.String(strings.Clone(string(status))) // a copy keeps the rest of the answer off the heap
	switch status {
	case sdk.I2CBusStatusNACK, sdk.I2CBusStatusStartNACK, sdk.I2CBusStatusStartReadNACK:
		return fmt.Errorf("%w (%s): check its address, its power and its wires", ErrNACK, name)
	default:
		return fmt.Errorf("%w (%s): check its wires and pull-ups", ErrBus, name)
	}
}
