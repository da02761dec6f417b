// Package tmc reads and writes the registers of Trinamic stepper drivers on a UART: the
// TMC2208, TMC2209, TMC2240 and their kin.
//
//	uart, err := tmc.New(conn, tmc.Config{Pin: "PC4"})
//	_, err = conn.Config().Apply(ctx)
//
//	err = uart.Write(ctx, 0, 0x10, 0x00061f0a) // IHOLD_IRUN, of the driver at address 0
//	status, err := uart.Read(ctx, 0, 0x6f)     // DRV_STATUS
//
// What the registers mean is in each chip's data sheet.
package tmc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	tries        = 5
	writeCounter = 0x02 // the register IFCNT
)

// The ways in which a driver fails, each after five tries.
var (
	// ErrNoReply means that nothing answered at the address.
	ErrNoReply = safety.Errorf("the driver does not reply: check its motor power, its address and its wire")
	// ErrCorrupt means that the reply's CRC or framing was wrong.
	ErrCorrupt = safety.Errorf("the driver's reply is damaged: check its wire, and that no other driver has its address")
	// ErrNotWritten means that the driver's write counter did not go up by one.
	ErrNotWritten = safety.Errorf("the driver did not count the write: check its wire")
)

// A Config describes a UART. Only Pin is required.
type Config struct {
	// Pin is where the MCU receives: uart_pin in printer.cfg. It may have a "^".
	Pin string
	// TX is where the MCU sends, if that is another pin.
	TX string
	// Baud is in bits a second. The default is 40,000, or 9,000 on an AVR, which is too slow
	// for more than 20,000.
	Baud int
}

// A UART is a wire with one driver on it, or several at different addresses. It is safe for
// concurrent use. The calls of all UARTs on one MCU take turns, since the firmware times each bit
// in software, and is late with some when two talk at once.
type UART struct {
	board  sdk.Client
	object sdk.TMCUART
	turn   chan struct{} // is full while a call has the turn
}

// sharedTurn is the turn of all UARTs on a connection.
type sharedTurn struct {
	made sync.Once
	turn chan struct{}
}

// New adds a UART to the connection's configuration. Apply that before using it.
func New(conn *mcu.Conn, config Config) (*UART, error) {
	board, err := feature.Bind(conn, "the TMC UART", sdk.ConfigTMCUART{}, sdk.TMCUARTSend{}, sdk.TMCUARTResponse{})
	if err != nil {
		return nil, err
	}
	rx, err := pin.Pulled("UART", config.Pin)
	if err != nil {
		return nil, err
	}
	if rx.Pull == sdk.PullDown {
		return nil, fmt.Errorf(`UART pin %q: it cannot be pulled down; leave out the "~"`, config.Pin)
	}
	tx := rx
	if config.TX != "" {
		if tx, err = pin.Plain("TX", config.TX); err != nil {
			return nil, err
		}
	}
	usual, most := 40_000, 250_000
	if chip.Of(conn.Dictionary()).Slow {
		usual, most = 9000, 20_000
	}
	baud := cmp.Or(config.Baud, usual)
	if baud < 9000 || baud > most {
		return nil, fmt.Errorf("UART %q: a Baud of %d: give from 9000 to %d on this MCU, or 0 for the default",
			config.Pin, baud, most)
	}
	object := board.AddTMCUART(sdk.ConfigTMCUART{
		RXPin: rx.Name, PullUp: rx.Pull, TXPin: tx.Name, BitTime: feature.Period(conn, int64(baud)),
	})
	// The connection must not repeat a lost transfer. This package does, since only the write counter
	// shows whether a write has to be repeated.
	board = board.With(mcu.Options{Queue: conn.NewQueue(1), Repeat: mcu.RepeatNever})
	shared := safety.Shared[sharedTurn](safety.Of(conn))
	shared.made.Do(func() { shared.turn = make(chan struct{}, 1) })
	return &UART{board: board, object: object, turn: shared.turn}, nil
}

// Read returns a register of the driver at an address. A register that can only be written
// reads as 0. A reply that is damaged or lost is asked for again.
func (u *UART) Read(ctx context.Context, address, register uint8) (uint32, error) {
	if err := u.takeTurn(ctx, address, register); err != nil {
		return 0, err
	}
	defer u.endTurn()
	value, err := u.read(ctx, address, register)
	return value, explain(err, "reading", address, register)
}

// Write sets a register of the driver at an address. The driver does not reply to that, so Write
// reads its write counter before and after, and writes again if the counter has not gone up.
func (u *UART) Write(ctx context.Context, address, register uint8, value uint32) error {
	if err := u.takeTurn(ctx, address, register); err != nil {
		return err
	}
	defer u.endTurn()
	return explain(u.write(ctx, address, register, value), "writing", address, register)
}

func (u *UART) takeTurn(ctx context.Context, address, register uint8) error {
	if register >= writeFlag || address == hostAddress {
		return safety.Errorf("TMC register %#02x at address %d: give a register below 0x80, and an address below 255",
			register, address)
	}
	if err := feature.Ready(u.board.Conn(), mcu.Object(u.object)); err != nil {
		return err
	}
	select {
	case u.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (u *UART) endTurn() { <-u.turn }

func explain(err error, doing string, address, register uint8) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s TMC register %#02x at address %d: %w", doing, register, address, err)
}

func (u *UART) read(ctx context.Context, address, register uint8) (uint32, error) {
	var request, buf [longFrame]byte
	send := sdk.TMCUARTSend{OID: u.object, Write: appendRead(request[:0], address, register), Read: longFrame}
	var failure error
	for range tries {
		reply, err := u.board.TMCUARTSend(ctx, send, buf[:])
		value, sound := parseReply(reply.Read, register)
		switch {
		case isLost(ctx, err):
			failure = cmp.Or(failure, err)
		case err != nil:
			return 0, err
		case sound:
			return value, nil
		case len(reply.Read) == 0:
			failure = ErrNoReply
		default:
			failure = ErrCorrupt
		}
	}
	return 0, failure
}

func (u *UART) write(ctx context.Context, address, register uint8, value uint32) error {
	before, err := u.read(ctx, address, writeCounter)
	if err != nil {
		return err
	}
	var request [longFrame]byte
	send := sdk.TMCUARTSend{OID: u.object, Write: appendWrite(request[:0], address, register, value)}
	for range tries {
		if _, err := u.board.TMCUARTSend(ctx, send, nil); err != nil && !isLost(ctx, err) {
			return err
		}
		after, err := u.read(ctx, address, writeCounter)
		if err != nil || uint8(after-before) == 1 {
			return err
		}
		before = after
	}
	return ErrNotWritten
}

// isLost reports whether err only means that the MCU's answer was lost on the link.
func isLost(ctx context.Context, err error) bool {
	return errors.Is(err, mcu.ErrNoResponse) && ctx.Err() == nil
}
