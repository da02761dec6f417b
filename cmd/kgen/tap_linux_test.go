package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A tapProcess is a running "kgen tap", which records.
type tapProcess struct {
	simProcess
	recording string
	stdout    io.Closer
	out, errs *bufio.Reader
}

func startTap(t *testing.T, args ...string) tapProcess {
	t.Helper()
	p := tapProcess{recording: filepath.Join(t.TempDir(), "link.rec")}
	p.Cmd = exec.CommandContext(patiently(t), "kgen", append([]string{"tap", "--record", p.recording}, args...)...)
	stdout, outErr := p.StdoutPipe()
	stderr, err := p.StderrPipe()
	if err := errors.Join(outErr, err, p.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Wait() }) // its context has killed it
	p.stdout, p.out, p.errs = stdout, bufio.NewReader(stdout), bufio.NewReader(stderr)
	p.address = awaitLine(t, p.errs, `^kgen tap: hosts connect to (.*)`)[1]
	return p
}

func awaitLine(t *testing.T, r *bufio.Reader, pattern string) []string {
	t.Helper()
	var seen strings.Builder
	for wanted := regexp.MustCompile(pattern); ; {
		line, err := r.ReadString('\n')
		if match := wanted.FindStringSubmatch(line); match != nil {
			return match
		}
		if seen.WriteString(line); err != nil {
			t.Fatalf("no %q in:\n%s", pattern, &seen)
		}
	}
}

// interrupt ends the tap, and returns the rest of its standard error, and its exit code.
func (p tapProcess) interrupt(t *testing.T) (stderr string, exit int) {
	t.Helper()
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(io.Discard, p.out) }()
	rest, _ := io.ReadAll(p.errs)
	_ = p.Wait()
	return string(rest), p.ProcessState.ExitCode()
}

// kgenOutput runs a command that must succeed.
func kgenOutput(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(patiently(t), "kgen", args...)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("kgen %s: %v", args, err)
	}
	return string(out)
}

func requireInOrder(t *testing.T, text string, patterns ...string) {
	t.Helper()
	lines := bufio.NewReader(strings.NewReader(text))
	for _, pattern := range patterns {
		awaitLine(t, lines, pattern)
	}
}

// ping connects as a host, and leaves the connection open.
func ping(t *testing.T, address, data string, opts ...mcu.DialOption) *mcu.Conn {
	t.Helper()
	conn, err := mcu.Dial(patiently(t), address, opts...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	board, err := klipper.Bind(conn)
	if err == nil {
		_, err = board.DebugPing(patiently(t), klipper.DebugPing{Data: []byte(data)}, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func TestTapShowsAndRecordsOneHostAfterAnother(t *testing.T) {
	for _, listen := range []string{"pty:DIR/mcu", "pty:", "unix:DIR/mcu", "tcp://127.0.0.1:0"} {
		t.Run(listen, func(t *testing.T) {
			t.Parallel()
			dir := shortDir(t)
			p := startTap(t, "sim:", "--listen", strings.Replace(listen, "DIR", dir, 1), "--only", "debug_ping,pong")
			var all []string
			for i, data := range []string{"one", "two"} {
				ping(t, p.address, data).Close()
				for _, pattern := range []string{
					fmt.Sprintf("host %d connected", i+1), `\d\.\d{6} .*debug_ping data=b'` + data, `pong data=b'` + data,
					fmt.Sprintf("host %d disconnected", i+1),
				} {
					awaitLine(t, p.out, pattern)
					all = append(all, pattern)
				}
			}
			stderr, exit := p.interrupt(t)
			if left, _ := os.ReadDir(dir); exit != 0 || len(left) > 0 {
				t.Errorf("it exits with %d, and leaves %v: %s", exit, left, stderr)
			}
			requireInOrder(t, kgenOutput(t, "decode", p.recording), all...)
			if kgenOutput(t, "dump", p.recording) != kgenOutput(t, "dump", "sim:") {
				t.Error("the recording has another dictionary than the MCU")
			}
		})
	}
}

func TestTapKeepsTheLinkWhenItsOutputIsClosed(t *testing.T) {
	t.Parallel()
	p := startTap(t, "sim:")
	_ = p.stdout.Close()
	ping(t, p.address, "one").Close()
	awaitLine(t, p.errs, "the link goes on .* but printing has stopped")
	ping(t, p.address, "two").Close()
	if stderr, exit := p.interrupt(t); exit != 2 {
		t.Errorf("it exits with %d: %s", exit, stderr)
	}
	requireInOrder(t, kgenOutput(t, "decode", p.recording), "pong data=b'two'")
}

func TestTapSkipsWhatItsOutputDoesNotTakeAndSaysSo(t *testing.T) {
	t.Parallel()
	path := filepath.Join(shortDir(t), "mcu")
	board, err := net.Listen("unix", path)
	if err != nil {
		t.Fatal(err)
	}
	defer board.Close()
	p := startTap(t, "unix:"+path, "--listen", "pty:", "--blocks", "--hide", "*", "--dict", "sim:")
	echo, err := board.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer echo.Close()
	go func() { _, _ = io.Copy(echo, echo) }()

	// Nobody reads the tap's output while these go there and back.
	sent := bytes.Repeat(wire.AppendBlock(nil, 0, nil), 100_000)
	host, err := os.OpenFile(p.address, os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = host.Close() }()
	go func() { _, _ = host.Write(sent) }()
	got := make([]byte, len(sent))
	if _, err := io.ReadFull(host, got); err != nil || !bytes.Equal(got, sent) {
		t.Fatalf("the bytes have changed: %v", err)
	}
	awaitLine(t, p.out, `\d+ bytes .*skipped|skipped.* \d+ bytes`)
	stderr, _ := p.interrupt(t)
	requireInOrder(t, stderr, `the listing lacks [1-9]\d* bytes to the MCU and [1-9]\d* from it`)
}

func TestTapWaitsForFirmwareThatIsKilledAndComesBack(t *testing.T) {
	t.Parallel()
	pty, firmware := testenv.StartFirmware(t)
	p := startTap(t, pty, "--listen", "pty:"+filepath.Join(t.TempDir(), "mcu"), "--hide", "identify*")
	hosts := filepath.Join(t.TempDir(), "host.rec")
	conn := ping(t, p.address, "before", mcu.WithRecording(hosts))
	_ = os.Remove(pty) // another test may get the terminal that it leads to
	_ = firmware.Kill()
	_, _ = firmware.Wait()
	if <-conn.Done(); !errors.Is(conn.Err(), mcu.ErrDisconnected) {
		t.Errorf("the host is not hung up on: %v", conn.Err())
	}
	awaitLine(t, p.out, "the MCU has gone")
	testenv.StartFirmwareAt(t, pty)
	awaitLine(t, p.out, "is back")
	ping(t, p.address, "after", mcu.WithRecording(hosts)).Close()
	p.interrupt(t)

	requireInOrder(t, kgenOutput(t, "decode", p.recording), "pong data=b'before'", "has gone", "is back", "pong data=b'after'")
	requireInOrder(t, kgenOutput(t, "decode", hosts), "pong data=b'before'", "connection 1 ended", "pong data=b'after'")
	if kgenOutput(t, "dump", hosts) != kgenOutput(t, "dump", testenv.Firmware(t)) {
		t.Error("the recording has another dictionary than the firmware")
	}
}

func TestByDefaultTheTapAdmitsItsOwnUserAlone(t *testing.T) {
	p := startTap(t, "sim:")
	path, isSocket := strings.CutPrefix(p.address, "unix:")
	dir, err := os.Stat(filepath.Dir(path))
	if !isSocket || err != nil || dir.Mode().Perm() != 0o700 {
		t.Fatalf("it listens on %s, in a directory that is %v, %v", p.address, dir, err)
	}
	kgenOutput(t, "dump", p.address)
	if stderr, exit := p.interrupt(t); exit != 0 {
		t.Errorf("it exits with %d: %s", exit, stderr)
	}
	if _, err := os.Stat(filepath.Dir(path)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("its directory is left behind: %v", err)
	}
}
