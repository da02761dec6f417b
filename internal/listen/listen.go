// Package listen offers an MCU, simulated or tapped, to hosts in other processes, on a
// pseudo-terminal, a Unix socket or a TCP port.
package listen

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// Forms lists what [Open] takes.
const Forms = "pty:PATH, unix:PATH or tcp://HOST:PORT"

// Private is the address of a Unix socket in a new directory that only this user can enter.
const Private = "unix:"

// A Listener is a place for hosts to connect to.
type Listener interface {
	// Address returns the place as a host dials it.
	Address() string
	// Serve joins one host after another to a stream from connect, until ctx ends.
	Serve(ctx context.Context, connect func() io.ReadWriteCloser) error
	// Accept is for a caller that has to know when each host comes and goes, and is not used with Serve.
	// It waits for the next host, once reading from the last has failed. Closing the stream hangs up on
	// that host, except on a pseudo-terminal that has no link.
	Accept(ctx context.Context) (io.ReadWriteCloser, error)
	// Close removes what Open made.
	Close() error
}

// Open starts listening. Without a HOST, TCP listens on loopback, and without a PATH
// a pseudo-terminal gets no link. It replaces nothing at PATH, except a socket or a
// link to a pseudo-terminal that nobody serves any more.
func Open(address string) (Listener, error) {
	var l Listener
	var err error
	switch scheme, rest, _ := strings.Cut(address, ":"); {
	case scheme == "pty":
		l, err = openPTY(rest)
	case address == Private:
		l, err = openPrivate()
	case scheme == "unix" && rest != "":
		l, err = openUnix(rest)
	case scheme == "tcp" && strings.HasPrefix(rest, "//"):
		l, err = openTCP(rest[len("//"):])
	default:
		err = errors.New("use " + Forms)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %q: %w", address, err)
	}
	return l, nil
}

var errExists = errors.New("the path exists and is in use; choose another, or remove it")

// vacate makes sure that nothing is at path, by removing it if it is abandoned.
func vacate(path string, abandoned func(fs.FileInfo) bool) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !abandoned(info):
		return errExists
	}
	return os.Remove(path)
}
