package listen

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listenOn(t *testing.T, address string) Listener {
	t.Helper()
	l, err := Open(address)
	must(t, err)
	t.Cleanup(func() { must(t, l.Close()) })
	return l
}

// visit opens the terminal as a host that sets nothing, and returns both ends.
func visit(t *testing.T, l Listener) (host *os.File, ours io.ReadWriteCloser) {
	t.Helper()
	host, err := os.OpenFile(l.Address(), os.O_RDWR|unix.O_NOCTTY, 0)
	must(t, err)
	t.Cleanup(func() { _ = host.Close() })
	ours, err = l.Accept(t.Context())
	must(t, err)
	return host, ours
}

func requirePasses(t *testing.T, from io.Writer, to io.Reader) {
	t.Helper()
	const text = "\x7e\r\n\x03\x11\x13\xff\x00"
	got := make([]byte, len(text))
	_, err := io.WriteString(from, text)
	must(t, err)
	if _, err = io.ReadFull(to, got); string(got) != text {
		t.Fatalf("read %q, %v; want %q", got, err, text)
	}
}

func TestAHostLeavesNothingOnTheTerminalForTheNext(t *testing.T) {
	for _, address := range []string{"pty:", "pty:" + filepath.Join(t.TempDir(), "mcu")} {
		l := listenOn(t, address)
		host, ours := visit(t, l)
		_, err := io.WriteString(ours, "never read")
		must(t, err)
		_, err = host.WriteString("last words")
		must(t, err)
		settings, err := unix.IoctlGetTermios(int(host.Fd()), unix.TCGETS)
		must(t, err)
		settings.Iflag, settings.Oflag, settings.Lflag = unix.ICRNL|unix.IXON, unix.OPOST|unix.ONLCR, unix.ICANON
		must(t, errors.Join(unix.IoctlSetTermios(int(host.Fd()), unix.TCSETS, settings), host.Close()))
		if got, err := io.ReadAll(ours); string(got) != "last words" || err != nil {
			t.Errorf("read %q, %v", got, err)
		}

		next, oursAgain := visit(t, l)
		if _, err := io.WriteString(ours, "late"); err == nil {
			t.Error("what is written for the first host goes to the second")
		}
		must(t, ours.Close()) // which must not hang up on the second
		requirePasses(t, oursAgain, next)
		requirePasses(t, next, oursAgain)
	}
}

func TestAHostThatLeavesWithoutReadingHoldsUpNoWrite(t *testing.T) {
	host, ours := visit(t, listenOn(t, "pty:"))
	written := make(chan error)
	go func() {
		_, err := ours.Write(make([]byte, 1<<20))
		written <- err
	}()
	_, err := host.Read(make([]byte, 1))
	must(t, errors.Join(err, host.Close()))
	if err := <-written; err == nil {
		t.Error("a megabyte was written to nobody")
	}
}

func TestHangingUpKeepsTheLinkForTheNextHost(t *testing.T) {
	l := listenOn(t, "pty:"+filepath.Join(t.TempDir(), "mcu"))
	host, ours := visit(t, l)
	must(t, ours.Close())
	if n, err := host.Read(make([]byte, 1)); err == nil {
		t.Errorf("the host still reads %d bytes", n)
	}
	host, ours = visit(t, l)
	requirePasses(t, host, ours)
}

func TestAcceptEndsWithItsContext(t *testing.T) {
	for _, address := range []string{"pty:", "tcp://127.0.0.1:0"} {
		ctx, cancel := context.WithCancel(t.Context())
		go cancel()
		if _, err := listenOn(t, address).Accept(ctx); err == nil {
			t.Errorf("%s has a host", address)
		}
	}
}
