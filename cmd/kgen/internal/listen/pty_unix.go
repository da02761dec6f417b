//go:build unix

package listen

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// A terminal keeps the hosts' end open itself, so that hosts can come and go.
type terminal struct {
	ours, hosts *os.File
	link        string
}

func openPTY(link string) (_ Listener, err error) {
	if link != "" {
		if link, err = filepath.Abs(link); err != nil {
			return nil, err
		}
		// First, since the new terminal may get the number of an abandoned one.
		if err := vacate(link, func(fs.FileInfo) bool { return linksToClosedPTY(link) }); err != nil {
			return nil, err
		}
	}
	blocking, hosts, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = blocking.Close() }() // nothing is written to it
	ours, err := nonblocking(blocking)
	if err != nil {
		return nil, errors.Join(err, hosts.Close())
	}
	t := &terminal{ours: ours, hosts: hosts}
	if _, err = term.MakeRaw(int(hosts.Fd())); err == nil && link != "" {
		err = os.Symlink(hosts.Name(), link)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	t.link = link
	return t, nil
}

func linksToClosedPTY(link string) bool {
	target, _ := os.Readlink(link)
	_, err := os.Stat(link)
	return errors.Is(err, fs.ErrNotExist) && (strings.HasPrefix(target, "/dev/pts/") || strings.HasPrefix(target, "/dev/ttys"))
}

// nonblocking returns a copy of f whose Close interrupts its Read.
func nonblocking(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), f.Name()), nil
}

func (t *terminal) Address() string {
	if t.link != "" {
		return t.link
	}
	return t.hosts.Name()
}

func (t *terminal) Close() error {
	_, _ = t.ours.Close(), t.hosts.Close() // Serve may have, and a terminal holds nothing to lose
	if target, err := os.Readlink(t.link); err == nil && target == t.hosts.Name() {
		return os.Remove(t.link)
	}
	return nil
}

func (t *terminal) Serve(ctx context.Context, connect func() io.ReadWriteCloser) error {
	mcu := connect()
	defer context.AfterFunc(ctx, func() { _, _ = t.ours.Close(), mcu.Close() })()
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = io.Copy(t, mcu) // ends when either is closed
	}()
	_, err := io.Copy(mcu, t.ours)
	mcu.Close()
	<-answered
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// Write drops what the terminal has no room for, as firmware does. Waiting would
// save up stale responses for the next host, beyond the reach of its flush.
func (t *terminal) Write(p []byte) (int, error) {
	raw, err := t.ours.SyscallConn()
	if err != nil {
		return 0, err
	}
	return len(p), raw.Control(func(fd uintptr) {
		for rest := p; len(rest) > 0; {
			n, err := unix.Write(int(fd), rest)
			if err != nil && !errors.Is(err, unix.EINTR) {
				return
			}
			rest = rest[max(n, 0):]
		}
	})
}
