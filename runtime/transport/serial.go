package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"
)

const (
	defaultBaud = 250000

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

var errPortBusy = fmt.Errorf("port %w: another program has it open, probably Klipper; %s", ErrBusy, stopKlipper)

// A portKind says what can be at the other end of a port.
type portKind int

const (
	uart       portKind = iota // any board, perhaps in its bootloader
	klipperUSB                 // Klipper's own USB stack, so firmware is running
	pty                        // a process
)

func kindOf(usb *USBDevice) portKind {
	if usb != nil && usb.Application() == Klipper {
		return klipperUSB
	}
	return uart
}

func openSerialAddress(ctx context.Context, rest string) (io.ReadWriteCloser, error) {
	path, option, hasOption := strings.Cut(strings.TrimPrefix(rest, "//"), "?")
	value, isBaud := strings.CutPrefix(option, "baud=")
	if path == "" || hasOption && !isBaud {
		return nil, errors.New("a serial address has the form serial:PATH or serial:PATH?baud=N")
	}
	if !hasOption {
		return openSerial(ctx, path, defaultBaud)
	}
	baud, err := strconv.ParseInt(value, 10, 32)
	if err != nil || baud <= 0 {
		return nil, fmt.Errorf("the baud rate is %q; use a positive number, such as 115200", value)
	}
	return openSerial(ctx, path, int(baud))
}

func openSerial(ctx context.Context, path string, baud int) (io.ReadWriteCloser, error) {
	return keepTrying(ctx, func() (io.ReadWriteCloser, error) {
		if err := refuseFile(path); err != nil {
			return nil, err
		}
		return openPort(ctx, path, baud)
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
func openLibraryPort(path string, baud int) (serial.Port, error) {
	port, err := serial.Open(path, &serial.Mode{BaudRate: baud})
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
	return nil, fmt.Errorf("not a serial port, or not one that can run at %d baud: %w", baud, err)
}

// prepare gets firmware running on a port that was just opened, and discards
// what has arrived so far.
func prepare(ctx context.Context, port serial.Port, kind portKind, baud int) error {
	var err error
	switch kind {
	case uart:
		err = leaveBootloader(ctx, port, baud)
	case klipperUSB:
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
