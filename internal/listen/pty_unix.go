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
	"sync"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// A terminal is a pseudo-terminal, and the link to it if there is one.
type terminal struct {
	link string

	mu     sync.Mutex
	ends   ends
	closed bool
}

// ends are the two ends of a pseudo-terminal. We hold the hosts' end open too, so that hosts can come and go.
type ends struct{ ours, hosts *os.File }

func openPTY(link string) (_ Listener, err error) {
	if link != "" {
		if link, err = filepath.Abs(link); err != nil {
			return nil, err
		}
		// The old link is removed first. The new terminal may get the number of the abandoned one, and the
		// link would then seem to be in use.
		if err := vacate(link, func(fs.FileInfo) bool { return linksToClosedPTY(link) }); err != nil {
			return nil, err
		}
	}
	t := &terminal{link: link}
	if t.ends, err = openEnds(); err != nil {
		return nil, err
	}
	if link != "" {
		if err := os.Symlink(t.ends.hosts.Name(), link); err != nil {
			t.ends.close()
			return nil, err
		}
	}
	return t, nil
}

func openEnds() (ends, error) {
	blocking, hosts, err := pty.Open()
	if err != nil {
		return ends{}, err
	}
	defer func() { _ = blocking.Close() }() // nothing is written to it
	ours, err := nonblocking(blocking)
	if err != nil {
		return ends{}, errors.Join(err, hosts.Close())
	}
	e := ends{ours, hosts}
	if _, err = term.MakeRaw(int(hosts.Fd())); err != nil {
		e.close()
	}
	return e, err
}

func (e ends) close() {
	_, _ = e.ours.Close(), e.hosts.Close() // either may be closed, and a terminal holds nothing to lose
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
	return t.ends.hosts.Name()
}

func (t *terminal) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	t.ends.close()
	if t.ownsLinkLocked() {
		return os.Remove(t.link)
	}
	return nil
}

func (t *terminal) ownsLinkLocked() bool {
	target, err := os.Readlink(t.link)
	return err == nil && target == t.ends.hosts.Name()
}

// renew hangs up on the host in the only way that there is: it closes the terminal, and links to a new
// one. Without a link, no host would find that, so it does nothing.
func (t *terminal) renew() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed || !t.ownsLinkLocked() {
		return nil
	}
	next, err := openEnds()
	if err != nil {
		return err
	}
	defer t.ends.close()
	t.ends = next
	return errors.Join(os.Remove(t.link), os.Symlink(next.hosts.Name(), t.link))
}

func (t *terminal) Serve(ctx context.Context, connect func() io.ReadWriteCloser) error {
	mcu := connect()
	defer context.AfterFunc(ctx, func() { _, _ = t.ends.ours.Close(), mcu.Close() })()
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = io.Copy(t.ends, mcu) // ends when either is closed
	}()
	_, err := io.Copy(mcu, t.ends.ours)
	mcu.Close()
	<-answered
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// Write drops what the terminal has no room for, as firmware does. Waiting would
// save up stale responses for the next host, beyond the reach of its flush.
func (e ends) Write(p []byte) (int, error) {
	raw, err := e.ours.SyscallConn()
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
