package listen

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// lookEvery is how often Accept looks for a host that has opened the terminal and writes nothing, of
// which the kernel gives no notice. One that writes is noticed at once.
const lookEvery = 20 * time.Millisecond

// Accept gives up our own hold on the hosts' end. Ours is then hung up whenever no host has it open.
func (t *terminal) Accept(ctx context.Context) (io.ReadWriteCloser, error) {
	t.mu.Lock()
	ends := t.ends
	t.mu.Unlock()
	_ = ends.hosts.Close() // it fails from the second time on
	raw, err := ends.ours.SyscallConn()
	if err != nil {
		return nil, err
	}
	for err = os.ErrDeadlineExceeded; errors.Is(err, os.ErrDeadlineExceeded) && ctx.Err() == nil; {
		if err = ends.ours.SetReadDeadline(time.Now().Add(lookEvery)); err == nil {
			err = raw.Read(func(fd uintptr) bool { return events(fd) != unix.POLLHUP })
		}
	}
	if err := errors.Join(ctx.Err(), err, ends.ours.SetDeadline(time.Time{})); err != nil {
		return nil, err
	}
	return &terminalHost{terminal: t, ends: ends, raw: raw}, nil
}

// events returns POLLIN if there is input, and POLLHUP if no host has the terminal open.
func events(fd uintptr) int16 {
	for {
		fds := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
		if _, err := unix.Poll(fds, 0); !errors.Is(err, unix.EINTR) {
			return fds[0].Revents
		}
	}
}

// A terminalHost is the terminal for as long as one host has it open.
type terminalHost struct {
	terminal *terminal
	ends     ends
	raw      syscall.RawConn

	over sync.Once
	// using is held to read or write, so that neither happens once the terminal is the next host's.
	using sync.RWMutex
	gone  bool
}

func (h *terminalHost) Read(p []byte) (int, error) {
	n, err := h.use((*os.File).Read, p)
	if errors.Is(err, unix.EIO) { // the host has closed it, and all that it wrote has been read
		h.over.Do(func() {
			h.interrupt()
			h.tidy()
		})
		return n, io.EOF
	}
	if err != nil {
		_ = h.Close() // if that is what has interrupted the read, this waits for it
	}
	return n, err
}

func (h *terminalHost) Write(p []byte) (int, error) { return h.use(h.write, p) }

// write waits for room only while a host is there to make some. Otherwise the MCU would be held up.
func (h *terminalHost) write(_ *os.File, p []byte) (written int, err error) {
	waitErr := h.raw.Write(func(fd uintptr) bool {
		for written < len(p) && (err == nil || errors.Is(err, unix.EINTR)) {
			var n int
			n, err = unix.Write(int(fd), p[written:])
			written += max(n, 0)
		}
		if errors.Is(err, unix.EAGAIN) && events(fd)&unix.POLLHUP == 0 {
			err = nil
			return false
		}
		return true
	})
	return written, errors.Join(err, waitErr)
}

func (h *terminalHost) use(transfer func(*os.File, []byte) (int, error), p []byte) (int, error) {
	h.using.RLock()
	defer h.using.RUnlock()
	if h.gone {
		return 0, os.ErrClosed
	}
	return transfer(h.ends.ours, p)
}

// Close hangs up on a host that is still there.
func (h *terminalHost) Close() (err error) {
	h.over.Do(func() {
		h.interrupt()
		err = h.terminal.renew()
	})
	return err
}

// interrupt ends the reads and writes of this host, now and for good.
func (h *terminalHost) interrupt() {
	_ = h.ends.ours.SetDeadline(time.Unix(1, 0)) // it fails only if closing has ended them
	h.using.Lock()
	defer h.using.Unlock()
	h.gone = true
}

// tidy drops what the host has not read, and undoes its settings: with echo on, say, the MCU would get its own
// bytes back. These calls are made on our end, and act on the hosts' end.
func (h *terminalHost) tidy() {
	_ = h.raw.Control(func(fd uintptr) { // these fail only on a terminal that is closed
		_ = unix.IoctlSetInt(int(fd), unix.TCFLSH, unix.TCOFLUSH)
		if settings, err := unix.IoctlGetTermios(int(fd), unix.TCGETS); err == nil {
			settings.Iflag, settings.Oflag, settings.Lflag = 0, 0, 0
			_ = unix.IoctlSetTermios(int(fd), unix.TCSETSF, settings)
		}
	})
}
