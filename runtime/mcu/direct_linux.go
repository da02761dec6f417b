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
	raw     syscall.RawConn
	in, out transfer
}

// A transfer is the state of one direction. Its closure is made once, as one for
// each call would allocate.
type transfer struct {
	attempt func(fd uintptr) (done bool)
	data    []byte
	n       int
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
	nonblocking := false
	err = raw.Control(func(fd uintptr) {
		flags, err := unix.FcntlInt(fd, unix.F_GETFL, 0)
		nonblocking = err == nil && flags&unix.O_NONBLOCK != 0
	})
	if err != nil || !nonblocking {
		return nil
	}
	d := &descriptor{raw: raw}
	d.in.attempt = func(fd uintptr) bool { return d.in.call(unix.SYS_READ, fd) != unix.EAGAIN }
	d.out.attempt = func(fd uintptr) bool { _ = d.out.call(unix.SYS_WRITE, fd); return true }
	return d
}

// call makes a system call that cannot block, so it does not tell the scheduler.
// Telling it wakes the runtime's monitor thread, which took a sixth of a flood's CPU.
func (t *transfer) call(number, fd uintptr) unix.Errno {
	n, _, errno := unix.RawSyscall(number, fd, uintptr(unsafe.Pointer(unsafe.SliceData(t.data))), uintptr(len(t.data)))
	if errno == 0 {
		t.n = int(n)
	}
	return errno
}

// read waits for input. On any error it returns 0: the stream's own Read then meets
// that error again, and words it.
func (d *descriptor) read(buf []byte) int {
	d.in.data, d.in.n = buf, 0
	_ = d.raw.Read(d.in.attempt)
	return d.in.n
}

// write returns how many bytes were taken at once. It leaves errors to the
// stream's own Write, too.
func (d *descriptor) write(data []byte) int {
	d.out.data, d.out.n = data, 0
	_ = d.raw.Write(d.out.attempt)
	return d.out.n
}
