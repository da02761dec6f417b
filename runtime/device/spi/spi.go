// Package spi talks to a chip on an SPI bus, which the MCU drives in hardware or software.
//
//	chip, err := spi.New(conn, spi.Config{Bus: "spi1", CS: "PA4", Mode: 3})
//	_, err = conn.Config().Apply(ctx)
//
//	reply := make([]byte, 2)
//	err = chip.Tx([]byte{0x80, 0}, reply)
//
// A [Device] has the methods of the interface SPI in tinygo.org/x/drivers, so the drivers
// there can use it. That is why they take no context. They end when the MCU has answered,
// has shut down, or is lost.
package spi

import (
	"context"
	"slices"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// MaxTransfer is the most bytes that any firmware can exchange in one message, and so while
// it holds a chip selected. Below 7.2 kHz it is fewer, as a message may take only 60 ms.
const MaxTransfer = 54

// A Device is one chip on a bus. It is safe for concurrent use.
type Device struct {
	board  sdk.Client // sends to queue
	queue  *mcu.Queue
	object sdk.SPI
	splits bool // the MCU selects no chip, so it may take a transfer in parts
	burst  int  // the most bytes that may keep the MCU from its other commands in one go

	turn chan struct{} // is full during a transfer; to wait for a mutex would stop a test's virtual time
}

// Object returns the MCU's object for the chip. Convert it to an SDK's type to give it to a
// command such as config_lis2dw.
func (d *Device) Object() mcu.Object { return mcu.Object(d.object) }

// Tx sends w while it receives into r, and returns when the MCU has done so. Either may be
// nil: with no w it sends zeros. Otherwise their lengths must be the same.
//
// If the answer is lost on the link the error wraps [mcu.ErrNoResponse], unless the
// configuration has Repeat.
func (d *Device) Tx(w, r []byte) error {
	size, part := max(len(w), len(r)), min(MaxTransfer, d.burst)
	switch {
	case len(w) != 0 && len(r) != 0 && len(w) != len(r):
		return safety.Errorf("an SPI transfer that sends %d bytes and receives %d: give the same lengths, or nil for one",
			len(w), len(r))
	case size > part && !d.splits:
		return safety.Errorf("an SPI transfer of %d bytes: the MCU keeps a chip selected for at most %d at this Rate; "+
			"split it, or leave out CS and select the chip with an output", size, part)
	}
	if err := feature.Ready(d.board.Conn(), d.Object()); err != nil {
		return err
	}
	d.turn <- struct{}{}
	defer func() { <-d.turn }()
	if len(r) == 0 {
		for burst := range slices.Chunk(w, d.burst) {
			if err := d.send(burst); err != nil {
				return err
			}
		}
		return nil
	}
	for from := 0; from < size; from += part {
		to := min(from+part, size)
		var data [MaxTransfer]byte
		if len(w) != 0 {
			copy(data[:], w[from:to])
		}
		if err := d.exchange(data[:to-from]); err != nil {
			return err
		}
		copy(r[from:to], data[:])
	}
	return nil
}

// Transfer sends one byte, and returns the one that it received meanwhile.
func (d *Device) Transfer(b byte) (byte, error) {
	w, r := [1]byte{b}, [1]byte{}
	err := d.Tx(w[:], r[:])
	return r[0], err
}

// send needs no answer, so it cannot lose one.
func (d *Device) send(w []byte) error {
	ctx := context.Background()
	for len(w) > 0 {
		n := min(len(w), MaxTransfer)
		if err := d.board.SendSPISend(ctx, sdk.SPISend{OID: d.object, Data: w[:n]}); err != nil {
			return err
		}
		w = w[n:]
	}
	return d.queue.Flush(ctx)
}

// exchange sends data, and replaces it with what was received.
func (d *Device) exchange(data []byte) error {
	answer, err := d.board.SPITransfer(context.Background(), sdk.SPITransfer{OID: d.object, Data: data}, data)
	if err == nil && len(answer.Response) != len(data) {
		return safety.Errorf("the MCU answered an SPI transfer of %d bytes with %d", len(data), len(answer.Response))
	}
	return err
}
