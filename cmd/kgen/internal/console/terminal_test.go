//go:build unix

package console

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const (
	keyUp    = "\x1b[A"
	keyHome  = "\x1b[1~"
	keyCtrlC = "\x03"
	keyCtrlD = "\x04"
)

// A person sits at a console on a real pseudo-terminal.
type person struct {
	t      *testing.T
	board  *sim.MCU
	keys   io.Writer
	screen *bufio.Reader
	ended  chan error
}

func sitDown(t *testing.T, history string) *person {
	t.Helper()
	master, tty, err := pty.Open()
	if err != nil {
		t.Skip(err)
	}
	before, err := term.GetState(int(tty.Fd()))
	if err != nil {
		t.Fatal(err)
	}
	board, conn := connect(t, sim.Config{})
	// A pipe can have a deadline, and so a test that fails does not hang.
	screen, sink, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(sink, master) }()
	t.Cleanup(func() { _ = errors.Join(master.Close(), tty.Close(), screen.Close(), sink.Close()) })
	if err := screen.SetReadDeadline(time.Now().Add(30 * time.Second)); err != nil {
		t.Fatal(err)
	}

	p := &person{t: t, board: board, keys: master, screen: bufio.NewReader(screen), ended: make(chan error, 1)}
	go func() {
		err := Interact(t.Context(), conn, meanings.File{}, tty, tty, history)
		if after, _ := term.GetState(int(tty.Fd())); after != nil && *after != *before {
			err = errors.New("the terminal was left raw")
		}
		p.ended <- err
	}()
	p.sees("Ctrl-D leaves.\r\n> ")
	return p
}

func (p *person) types(keys string) {
	p.t.Helper()
	if _, err := io.WriteString(p.keys, keys); err != nil {
		p.t.Fatal(err)
	}
}

func (p *person) sees(text string) {
	p.t.Helper()
	var seen strings.Builder
	for !strings.HasSuffix(seen.String(), text) {
		c, err := p.screen.ReadByte()
		if err != nil {
			p.t.Fatalf("%v: waiting for %q, saw %q", err, text, seen.String())
		}
		seen.WriteByte(c)
	}
}

func (p *person) leaves(key string) {
	p.t.Helper()
	p.types(key)
	if err := <-p.ended; err != nil {
		p.t.Error(err)
	}
}

func TestEditingCompletionAndErrorsOnATerminal(t *testing.T) {
	p := sitDown(t, "")
	p.types("debug_pi\t\t41\r")
	p.sees("pong data=b'A'\r\n> ")
	p.types(keyUp + "42\r")
	p.sees("pong data=b'AB'\r\n> ")
	p.types("et_uptime" + keyHome + "g\r")
	p.sees("uptime high=0")
	p.sees("> ")
	p.types("get_c\t")
	p.sees("get_clock   get_config\r\n> get_c")
	p.types("\r")
	p.sees(`Error: unknown message "get_c"`)
	p.sees("> ")
	p.types("nonsense" + keyCtrlC + "debug_ping data=43\r")
	p.sees("pong data=b'C'\r\n> ")
	p.leaves(keyCtrlC)
}

func TestAResponseDoesNotGarbleTheLineBeingTyped(t *testing.T) {
	p := sitDown(t, "")
	p.types("get_con")
	p.sees("get_con")
	p.board.Shutdown("Timer too close")
	p.sees("\x1b[9D\x1b[K") // back over "> get_con", and erase it
	p.sees("static_string_id=Timer too close\r\n> get_con")
	p.types("fig\r")
	p.sees("is_shutdown=1")
	p.leaves(keyCtrlD)
}

func TestCtrlCStopsALongCommandAndWhatWasTypedAhead(t *testing.T) {
	p := sitDown(t, "")
	p.types("DUMP 0 0xffffffff\rallocate_oids count=1\r")
	p.sees("00000010")
	p.types(keyCtrlC)
	p.sees("Interrupted")
	p.sees("> ")
	p.leaves(keyCtrlD)
	for _, command := range p.board.Commands() {
		if strings.HasPrefix(command.String(), "allocate_oids") {
			t.Error("the line that was typed ahead has run")
		}
	}
}

func TestAnEmergencyStopOvertakesAndFreesTheQueue(t *testing.T) {
	p := sitDown(t, "")
	p.types("DELAY {clock + freq * 600} get_clock\remergency_stop\r")
	p.sees("static_string_id=Command request")
	p.types("get_config\r")
	p.sees("is_shutdown=1")
	p.leaves(keyCtrlD)
}

func TestHistoryLastsFromOneRunToTheNext(t *testing.T) {
	history := filepath.Join(t.TempDir(), "kgen", "history")
	p := sitDown(t, history)
	p.types("debug_ping data=41\r\r")
	p.leaves(keyCtrlD)
	p = sitDown(t, history)
	p.types(keyUp + "\r")
	p.sees("pong data=b'A'")
	p.leaves(keyCtrlD)
}

func TestTheConsoleEndsWithItsConnection(t *testing.T) {
	p := sitDown(t, "")
	p.board.Restart()
	if err := <-p.ended; !errors.Is(err, mcu.ErrRestarted) {
		t.Error(err)
	}

	p = sitDown(t, "")
	p.leaves("reset\r")
	p.sees("The MCU has restarted")
}
