package mcu

import (
	"os"
	"syscall"
	"time"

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

// newTimer returns nil if there is no descriptor, or the kernel has no timer to give.
func (d *descriptor) newTimer() timer {
	if d == nil {
		return nil
	}
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil
	}
	t := &kernelTimer{file: os.NewFile(uintptr(fd), "timer")}
	t.raw, _ = t.file.SyscallConn()                                                     // that fails only for a nil file
	t.apply = func(fd uintptr) { _ = unix.TimerfdSettime(int(fd), 0, &t.setting, nil) } // set makes it valid
	t.tryRead = func(fd uintptr) bool {
		n, _ := transfer(unix.SYS_READ, fd, t.expiries[:])
		return n > 0
	}
	return t
}

func (t *kernelTimer) set(d time.Duration) {
	const longest = 1 << 30 * time.Second                                 // a 32-bit kernel takes it
	t.setting.Value = unix.NsecToTimespec(int64(min(max(d, 1), longest))) // zero would stop it
	_ = t.raw.Control(t.apply)                                            // once closed, it need not expire
}

func (t *kernelTimer) wait() bool { return t.raw.Read(t.tryRead) == nil }

func (t *kernelTimer) close() { _ = t.file.Close() } // it holds no data
