//go:build unix

package main

import (
	"bufio"
	"context"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A simProcess is a running "kgen sim".
type simProcess struct {
	*exec.Cmd
	address string
}

// patiently returns a context for something that takes seconds, on a machine that is busy.
func patiently(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// launch starts a program that is killed when the test ends, and returns its output.
func launch(t *testing.T, cmd *exec.Cmd) *bufio.Reader {
	t.Helper()
	out, err := cmd.StdoutPipe()
	if cmd.Stderr = t.Output(); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // its context has killed it
	return bufio.NewReader(out)
}

func startSim(t *testing.T, args ...string) simProcess {
	t.Helper()
	cmd := exec.CommandContext(patiently(t), "kgen", append([]string{"sim"}, args...)...)
	address, err := launch(t, cmd).ReadString('\n')
	if err != nil {
		t.Fatalf("kgen sim printed no address: %v", err)
	}
	return simProcess{cmd, strings.TrimSuffix(address, "\n")}
}

func (p simProcess) stop(t *testing.T, with os.Signal) error {
	t.Helper()
	if err := p.Process.Signal(with); err != nil {
		t.Fatal(err)
	}
	return p.Wait()
}

// visit connects as a host, applies an empty configuration, and reports whether it was the first.
func (p simProcess) visit(t *testing.T) (fresh bool) {
	t.Helper()
	ctx := patiently(t)
	conn, err := mcu.Dial(ctx, p.address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	config := conn.Config()
	config.AddInit(klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true})
	result, err := config.Apply(ctx)
	if err != nil {
		t.Fatal(err)
	}
	return result.Fresh
}

// shortDir returns a directory whose path leaves room for a socket's name.
func shortDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "sim") //nolint:usetesting // TempDir is named after the test
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func TestSimServesOneHostAfterAnotherAndCleansUp(t *testing.T) {
	for _, c := range []struct {
		listen, address string
		signal          os.Signal
	}{
		{"tcp://:0", `^tcp://127\.0\.0\.1:[1-9]\d*$`, os.Interrupt},
		{"unix:DIR/mcu", `^unix:/.*/mcu$`, syscall.SIGTERM},
		{"pty:DIR/mcu", `^/.*/mcu$`, os.Interrupt},
		{"pty:", `^/dev/`, syscall.SIGTERM},
	} {
		t.Run(c.listen, func(t *testing.T) {
			t.Parallel()
			dir, log := shortDir(t), filepath.Join(t.TempDir(), "log")
			p := startSim(t, "--listen", strings.Replace(c.listen, "DIR", dir, 1), "--log", log, "--baud", "2000000", "--duplication", "0.05")
			if !regexp.MustCompile(c.address).MatchString(p.address) {
				t.Errorf("address %q, want %s", p.address, c.address)
			}
			if !p.visit(t) || p.visit(t) {
				t.Error("want the first host to configure the board, and the second to find it so")
			}
			if ran, _ := os.ReadFile(log); strings.Count(string(ran), "\nset_digital_out pin=PA5 value=1\n") != 2 {
				t.Errorf("the log lacks a command of each host's:\n%s", ran)
			}
			if err := p.stop(t, c.signal); err != nil {
				t.Errorf("on %v: %v", c.signal, err)
			}
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Errorf("it left %v", left)
			}
		})
	}
}

func TestSimCleansUpWhenItsTerminalCloses(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("the simulator would inherit that SIGHUP is ignored")
	}
	dir := shortDir(t)
	err := startSim(t, "--listen", "unix:"+filepath.Join(dir, "mcu")).stop(t, syscall.SIGHUP)
	if left, _ := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("it ended with %v, and left %v", err, left)
	}
}

func TestSimTakesOverAPathOnlyFromTheDead(t *testing.T) {
	for _, scheme := range []string{"unix:", "pty:"} {
		listen := scheme + filepath.Join(shortDir(t), "mcu")
		first := startSim(t, "--listen", listen)
		out, err := exec.CommandContext(patiently(t), "kgen", "sim", "--listen", listen).CombinedOutput()
		if err == nil || !strings.Contains(string(out), "in use") {
			t.Errorf("a second on %s: %v, %s", listen, err, out)
		}
		first.visit(t)
		_ = first.stop(t, os.Kill)
		if scheme == "pty:" { // other tests may take the number of the terminal that it had
			link := listen[len(scheme):]
			if os.Remove(link) != nil || os.Symlink("/dev/pts/999999", link) != nil {
				t.Fatal("a killed simulator left no link")
			}
		}
		startSim(t, "--listen", listen).visit(t)
	}
}

func TestSimLeavesAFileThatReplacedItsOwn(t *testing.T) {
	for _, scheme := range []string{"unix:", "pty:"} {
		path := filepath.Join(shortDir(t), "mcu")
		p := startSim(t, "--listen", scheme+path)
		if os.Remove(path) != nil || os.WriteFile(path, []byte("mine"), 0o600) != nil || p.stop(t, os.Interrupt) != nil {
			t.Fatal("could not replace the path and stop")
		}
		if data, err := os.ReadFile(path); string(data) != "mine" {
			t.Errorf("%s: %q, %v", scheme, data, err)
		}
	}
}

func TestSimAnswersAHostThatHasFinishedWriting(t *testing.T) {
	t.Parallel()
	path := filepath.Join(shortDir(t), "mcu")
	startSim(t, "--listen", "unix:"+path, "--latency", "20ms")
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path, Net: "unix"})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	if _, err := conn.Write(wire.AppendBlock(nil, 0, nil)); err != nil || conn.CloseWrite() != nil {
		t.Fatal("could not write: ", err)
	}
	if got, err := io.ReadAll(conn); err != nil || !strings.Contains(string(got), "\x05\x11\x8f\x08\x7e") {
		t.Errorf("read %x, %v; want the ack of block 0", got, err)
	}
}
