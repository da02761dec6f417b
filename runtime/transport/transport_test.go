package transport

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func must(t *testing.T, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

// wantError checks that err mentions text and wraps all of targets.
func wantError(t *testing.T, err error, text string, targets ...error) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Errorf("error %v does not wrap %v", err, target)
		}
	}
}

// wantTransfer checks that text, written to w, is the next thing in r.
func wantTransfer(t *testing.T, w io.Writer, r io.Reader, text string) {
	t.Helper()
	if n, err := io.WriteString(w, text); n != len(text) || err != nil {
		t.Errorf("wrote %d of %d bytes: %v", n, len(text), err)
		return
	}
	got := make([]byte, len(text))
	if _, err := io.ReadFull(r, got); err != nil || string(got) != text {
		t.Errorf("read %q, %v; want %q", got, err, text)
	}
}

func wantEcho(t *testing.T, stream io.ReadWriter, text string) {
	t.Helper()
	wantTransfer(t, stream, stream, text)
}

func wantCloseToInterruptRead(t *testing.T, stream io.ReadCloser) {
	t.Helper()
	result := make(chan error)
	go func() {
		result <- nil
		_, err := stream.Read(make([]byte, 1))
		result <- err
	}()
	must(t, <-result)
	runtime.Gosched()
	must(t, stream.Close())
	if <-result == nil {
		t.Error("Read succeeded on a closed stream")
	}
}

func mustOpen(t *testing.T, address string) io.ReadWriteCloser {
	t.Helper()
	stream, err := Open(t.Context(), address)
	must(t, err)
	t.Cleanup(func() { _ = stream.Close() })
	return stream
}

// listen starts a server that echoes its first connection.
func listen(t *testing.T, network, address string) net.Listener {
	t.Helper()
	l, err := net.Listen(network, address)
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	go func() {
		if conn, err := l.Accept(); err == nil {
			defer conn.Close()
			_, _ = io.Copy(conn, conn)
		}
	}()
	return l
}

func TestSocketsCarryBytesAndOfferTheirDescriptor(t *testing.T) {
	t.Chdir(t.TempDir())
	listen(t, "unix", "mcu.sock")
	for _, address := range []string{"unix:mcu.sock", "tcp://" + listen(t, "tcp", "127.0.0.1:0").Addr().String()} {
		stream := mustOpen(t, address)
		wantEcho(t, stream, "hello")
		if _, ok := stream.(syscall.Conn); !ok {
			t.Errorf("%s is no syscall.Conn", address)
		}
		wantCloseToInterruptRead(t, stream)
	}
}

func TestBadAddressFailsAtOnceAndSaysWhatToUse(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("klipper.dict", []byte("{}"), 0o600))
	listen(t, "unix", "mcu.sock")
	for address, text := range map[string]string{
		"":                         "no address given",
		"sim:":                     "mcu.Open",
		"udp://host:1":             "tcp://HOST:PORT",
		"printer:5000":             "tcp://HOST:PORT",
		"tcp://host":               "tcp://HOST:PORT",
		"tcp://host:":              "tcp://HOST:PORT",
		"tcp:host:1":               "tcp://HOST:PORT",
		"unix:":                    "unix:PATH",
		"unix:klipper.dict":        "not a socket",
		"serial:":                  "serial:PATH",
		"serial:port?speed=9600":   "baud=N",
		"serial:port?baud=fast":    `"fast"`,
		"serial:port?baud=0":       "positive",
		"serial:port?baud=1&x=2":   `"1&x=2"`,
		"can:can0":                 "12 hex digits",
		"can:/0e0d81e4210c":        "can:IFACE/UUID",
		"can:can0/0e0d81e421":      "12 hex digits",
		"can:can0/0e0d81e4210cxyz": "12 hex digits",
		"klipper.dict":             "a file, not a serial port",
		".":                        "a directory",
		"mcu.sock":                 "use unix:mcu.sock",
	} {
		_, err := Open(t.Context(), address)
		wantError(t, err, text)
		wantError(t, err, address)
	}
}

func TestOpenDoesNothingOnceItsContextHasEnded(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Open(ctx, "tcp://"+listen(t, "tcp", "127.0.0.1:0").Addr().String())
	wantError(t, err, "tcp://", context.Canceled)
}

func TestWhatNeverAppearsIsNamedWhenTheContextEnds(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("ports have no paths")
	}
	t.Chdir(t.TempDir())
	must(t, os.Symlink("gone", "link"))
	synctest.Test(t, func(t *testing.T) {
		for address, text := range map[string]string{
			"missing":      "kgen scan",
			"link":         "a link to gone",
			"unix:missing": "the server is running",
		} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			_, err := Open(ctx, address)
			cancel()
			wantError(t, err, text, context.DeadlineExceeded, fs.ErrNotExist)
		}
	})
}

func TestBusyIsWaitedForOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		busyFor := func(d time.Duration) error {
			end := time.Now().Add(d)
			_, err := keepTrying(t.Context(), func() (io.ReadWriteCloser, error) {
				if time.Now().Before(end) {
					return nil, errPortBusy
				}
				return nil, nil
			})
			return err
		}
		must(t, busyFor(100*time.Millisecond))
		wantError(t, busyFor(time.Second), "Klipper", ErrBusy)
	})
}

func TestIsAddress(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("COM1", nil, 0o600))
	cases := map[string]bool{
		"sim:": true, "serial:x": true, "tcp://h:1": true, "unix:x": true, "can:can0/0e0d81e4210c": true,
		"COM12": true, `\\.\com3`: true, "/dev/serial/by-id/not-there": true,
		"": false, "-": false, "sim": false, "klipper.dict": false, ".": false, "COM1.bin": false,
		`C:\klipper.bin`: false, "/dev/shm/not-there.dict": false, "/dev/../not-there": false,
	}
	if runtime.GOOS != "windows" {
		must(t, os.Symlink("/dev/pts/not-there", "stale"))
		must(t, os.Symlink("not-there.dict", "broken"))
		must(t, os.Symlink(os.DevNull, "device"))
		maps.Copy(cases, map[string]bool{
			"stale": true, "device": true,
			"broken": false, "COM1": false, "/dev/null": false, "/dev/stdin": false, "/dev/fd/63": false,
		})
	}
	for s, want := range cases {
		if got := IsAddress(s); got != want {
			t.Errorf("IsAddress(%q) = %v", s, got)
		}
	}
}
