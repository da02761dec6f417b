package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// closeLinger is how long Close lets the last bytes leave.
const closeLinger = 50 * time.Millisecond

// A tty is a serial port or pseudo-terminal that is being opened. The serial library only sets
// it up: the library's own Read blocks a thread, which would cost a hand-off
// for every response, while a [quietFile] waits in Go's poller.
type tty struct {
	*os.File
	kind portKind
}

func openPort(ctx context.Context, path string, settings portSettings) (io.ReadWriteCloser, error) {
	var stat unix.Stat_t
	if err := unix.Stat(path, &stat); err != nil {
		return nil, explainOpen(path, err)
	}
	device := uint64(stat.Rdev) //nolint:unconvert // it has 32 bits on MIPS
	const memoryMajor = 1       // null, random, kmsg and the like
	if unix.Major(device) == memoryMajor {
		return nil, errNotAPort
	}
	return openDevice(ctx, path, deviceKind(sysfs, device), settings)
}

// deviceKind classifies a character device by its number.
func deviceKind(sys string, device uint64) portKind {
	const firstPTYMajor, lastPTYMajor = 136, 143
	major := unix.Major(device)
	if firstPTYMajor <= major && major <= lastPTYMajor {
		return pty
	}
	return kindOf(usbAbove(fmt.Sprintf("%s/dev/char/%d:%d", sys, major, unix.Minor(device))))
}

func openDevice(ctx context.Context, path string, kind portKind, settings portSettings) (io.ReadWriteCloser, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, explainOpen(path, err)
	}
	stream, err := (&tty{file, kind}).adopt(ctx, settings)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return stream, nil
}

// adopt locks the device, and returns the stream that suits it.
func (t *tty) adopt(ctx context.Context, settings portSettings) (io.ReadWriteCloser, error) {
	if err := t.control(t.lock); err != nil {
		return nil, err
	}
	err := t.control(func(fd int) error {
		_, err := unix.IoctlGetTermios(fd, unix.TCGETS)
		return err
	})
	switch {
	case !errors.Is(err, unix.ENOTTY) && !errors.Is(err, unix.EINVAL):
		if err := t.setUp(ctx, settings); err != nil {
			return nil, err
		}
		file, err := newQuietFile(t.File)
		return &serialStream{file, t.kind}, err
	case settings.pulses != nil:
		return nil, errNoModemLines
	}
	return newRawDevice(t.File)
}

func (t *tty) setUp(ctx context.Context, settings portSettings) error {
	port, err := openLibraryPort(t.Name(), t.kind, settings)
	if err != nil {
		return err
	}
	// Closing the library's descriptor also clears the TIOCEXCL that it set. A
	// pseudo-terminal is left so: firmware keeps it open, so the flag would
	// outlive a host that is killed, and lock out the next.
	if err := errors.Join(prepare(ctx, port, t.kind, settings), port.Close()); err != nil || t.kind == pty {
		return err
	}
	return t.control(func(fd int) error {
		termios, err := unix.IoctlGetTermios(fd, unix.TCGETS)
		if err != nil {
			return err
		}
		// With HUPCL, DTR drops at close, and the next open resets an Arduino.
		termios.Cflag &^= unix.HUPCL
		return errors.Join(unix.IoctlSetTermios(fd, unix.TCSETS, termios), unix.IoctlSetInt(fd, unix.TIOCEXCL, 0))
	})
}

// lock takes the advisory lock that Klipper's host takes, before anything can
// disturb the port's present user.
func (t *tty) lock(fd int) error {
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return errPortBusy
	} else if err != nil {
		return fmt.Errorf("lock: %w", err)
	}
	// The kernel lets root open a port that another program made exclusive.
	if exclusive, err := unix.IoctlGetUint32(fd, unix.TIOCGEXCL); err == nil && exclusive != 0 && t.kind != pty {
		return errPortBusy
	}
	return nil
}

// A serialStream is a tty that has been set up.
type serialStream struct {
	*quietFile
	kind portKind
}

// Close releases the port. It drops output that is stuck, for which the kernel
// would wait 30 s.
func (s *serialStream) Close() error {
	if s.kind != pty {
		// These fail on an unplugged device, which needs none of them.
		_ = control(s, func(fd int) error {
			for start := time.Now(); ; time.Sleep(time.Millisecond) {
				if queued, err := unix.IoctlGetUint32(fd, unix.TIOCOUTQ); err != nil || queued == 0 {
					break
				}
				if time.Since(start) > closeLinger {
					_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
					break
				}
			}
			return unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
		})
	}
	return s.quietFile.Close()
}

func (t *tty) control(f func(fd int) error) error { return control(t.File, f) }

// control calls f with the descriptor of c.
func control(c syscall.Conn, f func(fd int) error) error {
	raw, err := c.SyscallConn()
	if err != nil {
		return err
	}
	var result error
	if err := raw.Control(func(fd uintptr) { result = f(int(fd)) }); err != nil {
		return err
	}
	return result
}

func explainOpen(path string, err error) error {
	errno, _ := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return missingPort(path)
	case errno == unix.EACCES && unix.Access(path, unix.R_OK|unix.W_OK) == nil:
		return errPortBusy // which is how rpmsg refuses a second user
	case errors.Is(err, fs.ErrPermission):
		return noPermission(path, time.Now())
	case errno == unix.EBUSY:
		return errPortBusy
	case errno == unix.ENXIO, errno == unix.ENODEV, errno == unix.EIO:
		return notYet("the device is not ready (%w); check its cable and power", errno)
	}
	return err
}
