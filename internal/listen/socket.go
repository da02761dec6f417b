package listen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"
)

type socket struct {
	listener net.Listener
	address  string

	path string      // of a Unix socket
	file fs.FileInfo // what was made there
}

func openTCP(hostPort string) (Listener, error) {
	host, port, err := net.SplitHostPort(hostPort)
	if err != nil {
		return nil, fmt.Errorf("%w; use tcp://HOST:PORT, with port 0 for any", err)
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return nil, err
	}
	return &socket{listener: listener, address: "tcp://" + listener.Addr().String()}, nil
}

// maxSocketPath is what every system's socket address holds.
const maxSocketPath = 103

func openUnix(path string) (Listener, error) {
	if abs, err := filepath.Abs(path); err == nil && len(abs) <= maxSocketPath {
		path = abs // for hosts in other directories
	}
	if err := vacate(path, func(info fs.FileInfo) bool { return info.Mode().Type() == fs.ModeSocket && refuses(path) }); err != nil {
		return nil, err
	}
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path, Net: "unix"})
	if err != nil {
		if len(path) > maxSocketPath {
			err = fmt.Errorf("%w; a socket's path should have at most %d bytes", err, maxSocketPath)
		}
		return nil, err
	}
	listener.SetUnlinkOnClose(false) // by then it may be another's
	file, _ := os.Lstat(path)        // if it has gone already, there is nothing to remove
	return &socket{listener: listener, address: "unix:" + path, path: path, file: file}, nil
}

// A privateSocket is guarded by its directory. Not every system heeds the mode of a socket
// itself, and that mode could be set only once the socket is there to connect to.
type privateSocket struct {
	Listener
	dir string
}

func openPrivate() (Listener, error) {
	dir, err := os.MkdirTemp("", "kgen-")
	if err != nil {
		return nil, err
	}
	l, err := openUnix(filepath.Join(dir, "mcu"))
	if err != nil {
		return nil, errors.Join(err, os.Remove(dir))
	}
	return privateSocket{l, dir}, nil
}

func (p privateSocket) Close() error { return errors.Join(p.Listener.Close(), os.RemoveAll(p.dir)) }

// refuses reports whether nobody listens on a Unix socket.
func refuses(path string) bool {
	conn, err := net.DialTimeout("unix", path, time.Second)
	if err == nil {
		conn.Close()
	}
	return errors.Is(err, syscall.ECONNREFUSED)
}

func (s *socket) Address() string { return s.address }

func (s *socket) Close() error {
	s.listener.Close()
	if file, err := os.Lstat(s.path); err == nil && os.SameFile(file, s.file) && file.Mode().Type() == s.file.Mode().Type() {
		return os.Remove(s.path)
	}
	return nil
}

func (s *socket) Accept(ctx context.Context) (io.ReadWriteCloser, error) {
	defer context.AfterFunc(ctx, func() { s.listener.Close() })()
	return s.listener.Accept()
}

// linger is how long a host that has finished writing can still read its answers,
// unless the next host comes first.
const linger = time.Second

func (s *socket) Serve(ctx context.Context, connect func() io.ReadWriteCloser) error {
	var answering sync.WaitGroup
	defer answering.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { s.listener.Close() })
	for {
		host, err := s.listener.Accept()
		if ctx.Err() != nil {
			return nil //nolint:nilerr // being told to stop is how serving ends
		}
		if err != nil {
			return err
		}
		mcu := connect()
		hangUp := func() { host.Close(); mcu.Close() }
		forget := context.AfterFunc(ctx, hangUp)
		read := make(chan struct{})
		answering.Go(func() {
			defer forget()
			defer hangUp()
			// If the host has gone, what it wrote before must still run.
			_, _ = io.Copy(host, mcu)
			<-read
		})
		_, _ = io.Copy(mcu, host) // a host may leave in any way
		close(read)
		time.AfterFunc(linger, hangUp)
	}
}
