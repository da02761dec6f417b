package transport

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A quietFile is a terminal that wakes the process for input alone.
//
// Go's poller also watches each file for room to write, and a terminal reports that after every write. The thread
// that wakes for it finds nothing to do, at as much cost as the write itself. So the poller is not given the
// terminal, but two epoll instances that watch it: one for input, and one for room while a write is stuck.
type quietFile struct {
	file *os.File // non-blocking, but not in Go's poller
	raw  syscall.RawConn
	// fd is the file's. It is open while a watch is in use, since Close waits for those first.
	fd          int
	input, room *watch

	expectsAnswer bool
	reading       struct {
		into []byte
		n    int
		err  error
	}
	// These method values are made once, as one for each call would allocate.
	tryRead func(uintptr) (done bool)
	follow  func(epoll uintptr)
}

// A watch is an epoll instance, which is readable while the event that it watches for holds.
type watch struct {
	epoll *os.File
	raw   syscall.RawConn
}

func newWatch() (*watch, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	err = unix.SetNonblock(fd, true) // so that NewFile gives it to the poller
	w := &watch{epoll: os.NewFile(uintptr(fd), "epoll")}
	w.raw, _ = w.epoll.SyscallConn() // that fails only for a nil file
	return w, err
}

// change adds, modifies or deletes the events of fd that w watches for.
func (w *watch) change(op, fd int, events uint32) error {
	return control(w.epoll, func(epoll int) error {
		return os.NewSyscallError("epoll_ctl", unix.EpollCtl(epoll, op, fd, &unix.EpollEvent{Events: events}))
	})
}

func (w *watch) close() {
	if w != nil {
		_ = w.epoll.Close() // it holds no data
	}
}

// newQuietFile takes the place of a non-blocking terminal, which it closes unless it fails. Its locks pass on.
func newQuietFile(terminal *os.File) (*quietFile, error) {
	f := &quietFile{}
	err := control(terminal, func(original int) (err error) {
		if f.input, err = newWatch(); err != nil {
			return err
		}
		if f.room, err = newWatch(); err != nil {
			return err
		}
		fd, err := unix.FcntlInt(uintptr(original), unix.F_DUPFD_CLOEXEC, 0)
		if err != nil {
			return os.NewSyscallError("dup", err)
		}
		err = unix.SetNonblock(fd, false) // so that NewFile keeps it from the poller
		f.file = os.NewFile(uintptr(fd), terminal.Name())
		f.raw, _ = f.file.SyscallConn()
		f.fd, f.tryRead, f.follow = fd, f.readNow, f.followExpectation
		return errors.Join(err, unix.SetNonblock(fd, true), f.input.change(unix.EPOLL_CTL_ADD, fd, unix.EPOLLIN))
	})
	if err != nil {
		_ = f.Close() // nothing was written
		return nil, err
	}
	return f, terminal.Close()
}

// ExpectAnswer is called by the writer, and says whether someone waits for the answers to the next writes. If so,
// each write does wake a thread. An idle core is slow to wake, and this lets it wake while the MCU is still at
// work.
func (f *quietFile) ExpectAnswer(expects bool) {
	if expects != f.expectsAnswer {
		f.expectsAnswer = expects
		_ = f.input.raw.Control(f.follow) // a closed file has no answers
	}
}

func (f *quietFile) followExpectation(epoll uintptr) {
	event := unix.EpollEvent{Events: unix.EPOLLIN}
	if f.expectsAnswer {
		event.Events |= unix.EPOLLOUT
	}
	_ = unix.EpollCtl(int(epoll), unix.EPOLL_CTL_MOD, f.fd, &event) // input wakes the process either way
}

func (f *quietFile) Read(p []byte) (int, error) {
	r := &f.reading
	r.into = p
	if f.input.raw.Read(f.tryRead) != nil {
		r.err = fs.ErrClosed
	}
	switch {
	case r.err != nil:
		return 0, &fs.PathError{Op: "read", Path: f.file.Name(), Err: r.err}
	case r.n == 0 && len(p) > 0:
		return 0, io.EOF
	}
	return r.n, nil
}

func (f *quietFile) readNow(uintptr) (done bool) {
	r := &f.reading
	for r.err = unix.EINTR; errors.Is(r.err, unix.EINTR); {
		r.n, r.err = unix.Read(f.fd, r.into)
	}
	return !errors.Is(r.err, unix.EAGAIN)
}

func (f *quietFile) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	if errors.Is(err, unix.EAGAIN) {
		rest, err := f.writeStuck(p[n:])
		return n + rest, err
	}
	return n, err
}

func (f *quietFile) writeStuck(p []byte) (written int, err error) {
	closed := f.awaitRoom(func(uintptr) (done bool) {
		var n int
		n, err = f.file.Write(p[written:])
		written += n
		return !errors.Is(err, unix.EAGAIN)
	})
	if closed != nil {
		return written, &fs.PathError{Op: "write", Path: f.file.Name(), Err: fs.ErrClosed}
	}
	return written, err
}

// awaitRoom calls try whenever the terminal may have room, until that is done.
func (f *quietFile) awaitRoom(try func(fd uintptr) (done bool)) error {
	if err := f.room.change(unix.EPOLL_CTL_ADD, f.fd, unix.EPOLLOUT); err != nil {
		return err
	}
	err := f.room.raw.Read(func(uintptr) bool { return try(uintptr(f.fd)) })
	return errors.Join(err, f.room.change(unix.EPOLL_CTL_DEL, f.fd, 0))
}

// Close interrupts a Read or a Write.
func (f *quietFile) Close() error {
	f.input.close()
	f.room.close()
	return f.file.Close()
}

// SyscallConn returns the terminal's descriptor, with the waits of f.
func (f *quietFile) SyscallConn() (syscall.RawConn, error) { return quietConn{f}, nil }

type quietConn struct{ f *quietFile }

func (c quietConn) Control(use func(fd uintptr)) error { return c.f.raw.Control(use) }

func (c quietConn) Read(try func(fd uintptr) (done bool)) error {
	return c.f.input.raw.Read(func(uintptr) bool { return try(uintptr(c.f.fd)) })
}

func (c quietConn) Write(try func(fd uintptr) (done bool)) error {
	if c.f.raw.Write(try) == nil { // it fails where it would have to wait
		return nil
	}
	return c.f.awaitRoom(try)
}
