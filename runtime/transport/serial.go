package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"go.bug.st/serial"
)

const (
	// usbBacklog is how long a USB device gets to deliver what it held back
	// while its port was closed.
	usbBacklog = 20 * time.Millisecond

	// The stk500v2 bootloader of an ATmega2560 starts when the port is opened,
	// and would take the protocol's bytes for its own. stk500Leave makes it run
	// the firmware; firmware that is already running sees a damaged block.
	stk500Leave   = "\x1b\x01\x00\x01\x0e\x11\x04"
	stk500Baud    = 115200
	stk500Startup = 100 * time.Millisecond
	stk500Reply   = 50 * time.Millisecond
)

var (
	errPortBusy = fmt.Errorf("port %w: another program has it open, probably Klipper; %s", ErrBusy, stopKlipper)
	errNotAPort = errors.New("a device, but not a serial port; use " + addressForms)

	// Katapult stops answering for good at the first identify that it is sent, even to its flash tool.
	errInKatapult = notYet("the board is in its Katapult bootloader; flash firmware, or reset it")
)

// A portKind says what can be at the other end of a port.
type portKind int

const (
	uart        portKind = iota // any board, perhaps in its bootloader
	klipperUSB                  // Klipper's own USB stack, so firmware is running
	katapultUSB                 // Katapult's, so firmware is not
	pty                         // a process
)

func kindOf(usb *USBDevice) portKind {
	switch {
	case usb == nil:
	case usb.Application() == Klipper:
		return klipperUSB
	case usb.Application() == Katapult:
		return katapultUSB
	}
	return uart
}

func openSerial(ctx context.Context, path string, settings portSettings) (io.ReadWriteCloser, error) {
	return keepTrying(ctx, func() (io.ReadWriteCloser, error) {
		if err := refuseFile(path); err != nil {
			return nil, err
		}
		return openPort(ctx, path, settings)
	})
}

// refuseFile keeps the protocol's bytes out of anything but a device.
func refuseFile(path string) error {
	if isCOMPort(path) {
		return nil // to look at it, Windows would open it
	}
	if info, err := os.Stat(path); err == nil {
		switch {
		case info.Mode()&fs.ModeSocket != 0:
			return fmt.Errorf("a socket, not a serial port; use unix:%s", path)
		case info.IsDir():
			return errors.New("a directory, not a serial port; name a device in it")
		case info.Mode()&fs.ModeCharDevice == 0, isPseudoDevice(path):
			return errors.New("a file, not a serial port; use " + addressForms)
		}
	}
	return nil
}

// missingPort explains a port that is not there.
func missingPort(path string) error {
	if target, err := os.Readlink(path); err == nil {
		return notYet("a link to %s, but that %w; check that the firmware is running", target, errMissing)
	}
	return notYet("the device %w; check the path and the cable (kgen scan lists the ports)", errMissing)
}

// errMissing is [fs.ErrNotExist] in words that suit a device.
var errMissing = missingError{}

type missingError struct{}

func (missingError) Error() string { return "does not exist" }
func (missingError) Unwrap() error { return fs.ErrNotExist }

// openLibraryPort opens a port in raw mode, with 8 data bits and no parity.
func openLibraryPort(path string, kind portKind, settings portSettings) (serial.Port, error) {
	mode := &serial.Mode{BaudRate: settings.baud}
	switch {
	case kind == katapultUSB:
		return nil, errInKatapult
	case kind == pty && settings.pulses != nil:
		return nil, errNoModemLines
	case kind != pty && settings.rtsOff:
		mode.InitialStatusBits = &serial.ModemOutputBits{DTR: true}
	}
	port, err := serial.Open(path, mode)
	if err == nil {
		return port, nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, missingPort(path)
	}
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		switch portErr.Code() {
		case serial.PortNotFound:
			return nil, missingPort(path)
		case serial.PortBusy:
			return nil, errPortBusy
		case serial.PermissionDenied:
			return nil, fmt.Errorf("%w; ask for read and write access to the device", fs.ErrPermission)
		}
	}
	return nil, fmt.Errorf("cannot be set up as a serial port at %d baud: %w", settings.baud, err)
}

// prepare gets firmware running on a port that was just opened, and discards
// what has arrived so far.
func prepare(ctx context.Context, port serial.Port, kind portKind, settings portSettings) error {
	err := pulse(ctx, port, settings.pulses)
	switch {
	case err != nil:
	case kind == uart:
		err = leaveBootloader(ctx, port, settings.baud)
	case kind == klipperUSB:
		err = sleep(ctx, usbBacklog)
	}
	if err != nil {
		return err
	}
	return port.ResetInputBuffer()
}

func leaveBootloader(ctx context.Context, port serial.Port, baud int) error {
	if err := port.SetMode(&serial.Mode{BaudRate: stk500Baud}); err != nil {
		return fmt.Errorf("set %d baud: %w", stk500Baud, err)
	}
	if err := sleep(ctx, stk500Startup); err != nil {
		return err
	}
	if _, err := io.WriteString(port, stk500Leave); err != nil {
		return fmt.Errorf("write to the bootloader: %w", err)
	}
	if err := sleep(ctx, stk500Reply); err != nil {
		return err
	}
	if err := port.SetMode(&serial.Mode{BaudRate: baud}); err != nil {
		return fmt.Errorf("set %d baud: %w", baud, err)
	}
	return nil
}
