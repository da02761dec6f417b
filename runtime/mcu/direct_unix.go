//go:build unix

package mcu

import (
	"io"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A directWriter writes as much as a descriptor takes without blocking.
type directWriter struct {
	raw     syscall.RawConn
	attempt func(fd uintptr) bool // made once, as a closure for each write would allocate
	data    []byte
	written int
}

// newDirectWriter returns nil unless writing to the descriptor is sure to be the
// same as calling Write. A type that embeds a file has SyscallConn too, and its own
// Write must not be bypassed.
func newDirectWriter(stream io.ReadWriteCloser, trusted bool) *directWriter {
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
	w := &directWriter{raw: raw}
	w.attempt = func(fd uintptr) bool {
		w.written, _ = syscall.Write(int(fd), w.data)
		return true
	}
	return w
}

// write returns how many bytes were taken. It hides errors, which the blocking
// write of the rest then meets again.
func (w *directWriter) write(data []byte) int {
	w.data, w.written = data, 0
	_ = w.raw.Write(w.attempt)
	return max(w.written, 0)
}
