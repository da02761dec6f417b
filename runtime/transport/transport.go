package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
)

// ErrBusy means that another program, or another connection of this one, is
// using the serial port or CAN node.
var ErrBusy = errors.New("busy")

// ErrAddress means that an address is malformed, so that no later try can succeed.
var ErrAddress = errors.New("malformed address")

// An addressError says what is wrong with an address.
type addressError string

func (e addressError) Error() string { return string(e) }
func (addressError) Unwrap() error   { return ErrAddress }

const (
	addressForms = "a device path, serial:PATH?baud=N, tcp://HOST:PORT, unix:PATH or can:IFACE/UUID"
	stopKlipper  = "stop that first (sudo systemctl stop klipper)"
)

// An opener opens an address, given what follows its scheme and the colon.
type opener func(ctx context.Context, rest string) (io.ReadWriteCloser, error)

var schemes = map[string]opener{
	"serial": openSerialAddress,
	"tcp":    openTCP,
	"unix":   openUnix,
	"can":    openCAN,
	"sim": func(context.Context, string) (io.ReadWriteCloser, error) {
		return nil, addressError("only the kgen command has this address; " +
			"in a program, start a simulator with package sim and pass its stream to mcu.Open")
	},
}

// Open connects to the MCU at address. Until ctx ends, it waits for a device,
// Unix socket or CAN node that is not there yet; the error then says what was
// missing, and wraps that of ctx. Once Open has returned, ctx has no effect on
// the stream.
//
// Serial ports and CAN nodes are opened exclusively (see [ErrBusy]), and what
// they received earlier is discarded. One goroutine may read the stream while
// another writes, and Close interrupts a Read.
//
// If the stream implements [syscall.Conn], its descriptor is non-blocking, and
// writing to that is the same as calling Write. A CAN stream has the method
// UUID() [6]byte, which tells the node that was asked for.
func Open(ctx context.Context, address string) (io.ReadWriteCloser, error) {
	if address == "" {
		return nil, addressError("no address given: use " + addressForms)
	}
	stream, err := open(ctx, address)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", address, err)
	}
	return stream, nil
}

func open(ctx context.Context, address string) (io.ReadWriteCloser, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	scheme, rest, hasColon := strings.Cut(address, ":")
	if openScheme, ok := schemes[scheme]; ok && hasColon {
		return openScheme(ctx, rest)
	}
	// Waiting for a device called "udp://host" or "host:5000" would be futile.
	if hasColon && len(scheme) > 1 && !strings.ContainsAny(scheme, `/\`) && !IsAddress(address) {
		return nil, addressError("not an address: use " + addressForms)
	}
	return openSerial(ctx, address, portSettings{baud: defaultBaud})
}
