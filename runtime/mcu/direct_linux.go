package mcu

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A descriptor is a stream's non-blocking file descriptor, used directly. That
// lets any goroutine write without the risk of waiting.
type descriptor struct {
	raw syscall.RawConn
	// The poller tells only of new input, so a stream is read until it has none. A terminal saves that last read:
	// a short one has emptied it, and no input comes with its end, since a hang-up discards that. Neither a
	// device that gives a packet at a time nor the master of a pseudo-terminal is like that.
	terminal bool
	// expectAnswer tells the stream whether the program waits for the answer to the next write.
	expectAnswer func(bool)

	// The state of a write. Its closure is made once, as one for each call would allocate.
	tryWrite func(fd uintptr) (done bool)
	out      []byte
	written  int
}

// newDescriptor returns nil unless using the descriptor is sure to be the same as
// calling Read and Write. A type that embeds a file has SyscallConn too, and its own
// methods must not be bypassed.
func newDescriptor(stream io.ReadWriteCloser, trusted bool) *descriptor {
	switch stream.(type) {
	case *os.File, *net.TCPConn, *net.UnixConn:
		trusted = true
	}
	conn, ok := stream.(syscall.Conn)
	if !ok || !trusted {
		return nil
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil
	}
	d, nonblocking := &descriptor{raw: raw}, false
	err = raw.Control(func(fd uintptr) {
		flags, err := unix.FcntlInt(fd, unix.F_GETFL, 0)
		nonblocking = err == nil && flags&unix.O_NONBLOCK != 0
		_, err = unix.IoctlGetTermios(int(fd), unix.TCGETS)
		_, noMaster := unix.IoctlGetUint32(int(fd), unix.TIOCGPTN)
		d.terminal = err == nil && noMaster != nil
	})
	if err != nil || !nonblocking {
		return nil
	}
	d.expectAnswer = func(bool) {}
	if port, ok := stream.(interface{ ExpectAnswer(bool) }); ok {
		d.expectAnswer = port.ExpectAnswer
	}
	d.tryWrite = func(fd uintptr) bool {
		d.written, _ = transfer(unix.SYS_WRITE, fd, d.out)
		return true
	}
	return d
}

// transfer makes a read or write that cannot block, so it does not tell the scheduler.
// Telling it wakes the runtime's monitor thread, which took a sixth of a flood's CPU.
func transfer(call, fd uintptr, data []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), 0
}

// readAll passes input to take, and reports whether that wants more. It also stops at the end of
// the stream and at any error: the stream's own Read then meets that again, and words it.
func (d *descriptor) readAll(buf []byte, take func([]byte) bool) (more bool) {
	more = true
	_ = d.raw.Read(func(fd uintptr) (done bool) {
		for {
			n, errno := transfer(unix.SYS_READ, fd, buf)
			if n == 0 {
				return errno != unix.EAGAIN
			}
			if more = take(buf[:n]); !more {
				return true
			}
			if d.terminal && n < len(buf) {
				return false
			}
		}
	})
	return more
}

// write returns how many bytes were taken at once. It leaves errors to the
// stream's own Write, too.
func (d *descriptor) write(data []byte) int {
	d.out, d.written = data, 0
	_ = d.raw.Write(d.tryWrite)
	return d.written
}
