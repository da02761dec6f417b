package timer

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A kernelTimer is a timerfd. It wakes one thread once, and to the microsecond. One of Go's timers also wakes the
// scheduler's monitor thread, is up to a millisecond late, and may wake a thread to be set and after it was stopped.
type kernelTimer struct {
	file *os.File
	raw  syscall.RawConn

	// The closures are made once, as one for each call would allocate.
	setting  unix.ItimerSpec
	apply    func(fd uintptr)
	expiries [8]byte
	tryRead  func(fd uintptr) (done bool)
}

// OfKernel returns one of the kernel's timers, or Go's if it has none left. It is not set.
func OfKernel() Timer {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return OfGo()
	}
	t := &kernelTimer{file: os.NewFile(uintptr(fd), "timer")}
	t.raw, _ = t.file.SyscallConn()                                                     // that fails only for a nil file
	t.apply = func(fd uintptr) { _ = unix.TimerfdSettime(int(fd), 0, &t.setting, nil) } // Set makes it valid
	t.tryRead = func(fd uintptr) bool {
		// This cannot block, so the scheduler is not told of it, which would wake its monitor thread.
		_, _, errno := unix.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(&t.expiries)), uintptr(len(t.expiries)))
		return errno == 0
	}
	return t
}

func (t *kernelTimer) Set(d time.Duration) {
	const longest = 1 << 30 * time.Second                                 // a 32-bit kernel takes it
	t.setting.Value = unix.NsecToTimespec(int64(min(max(d, 1), longest))) // zero would stop it
	_ = t.raw.Control(t.apply)                                            // once closed, it need not expire
}

func (t *kernelTimer) Wait() bool { return t.raw.Read(t.tryRead) == nil }

func (t *kernelTimer) Close() { _ = t.file.Close() } // it holds no data
