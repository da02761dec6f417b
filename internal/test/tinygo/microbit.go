package tinygo

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A Microbit is QEMU's model of the first micro:bit. It has no analog inputs, and no watchdog
// of its own.
type Microbit struct {
	// Address is where a host finds the UART. The chip starts when the first one connects.
	Address string

	tb       testing.TB
	requests io.Writer
	answers  *bufio.Scanner
}

// StartMicrobit runs an image until the test ends. It skips the test if there is no QEMU.
func StartMicrobit(tb testing.TB, image string) *Microbit {
	tb.Helper()
	qemu, err := exec.LookPath("qemu-system-arm")
	if err != nil {
		tb.Skipf("skipped: %v", err)
	}
	dir, err := os.MkdirTemp("", "qemu") //nolint:usetesting // the path of a test's own is too long for a socket
	if err != nil {
		tb.Fatal(err)
	}
	socket := filepath.Join(dir, "uart")
	cmd := exec.CommandContext(tb.Context(), qemu, "-M", "microbit", "-kernel", image, "-display", "none",
		"-serial", "unix:"+socket+",server=on", "-monitor", "stdio")
	m := &Microbit{Address: "unix:" + socket, tb: tb}
	if m.requests, err = cmd.StdinPipe(); err != nil {
		tb.Fatal(err)
	}
	answers, err := cmd.StdoutPipe()
	if err != nil {
		tb.Fatal(err)
	}
	m.answers = bufio.NewScanner(answers)
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _, _ = cmd.Wait(), os.RemoveAll(dir) }) // the test's context has killed it

	// QEMU gives no sign that it listens, other than the socket itself.
	for poll, end := time.Tick(10*time.Millisecond), time.Now().Add(10*time.Second); (<-poll).Before(end); {
		if _, err := os.Stat(socket); err == nil {
			return m
		}
	}
	tb.Fatalf("QEMU did not create %s", socket)
	return nil
}

// Reset presses the chip's reset button, and does not wait.
func (m *Microbit) Reset() {
	_, _ = fmt.Fprintln(m.requests, "system_reset") // if this fails, the chip is not seen to boot
}

// Word reads 32 bits of the running chip's memory.
func (m *Microbit) Word(address uint64) (word uint32) {
	m.tb.Helper()
	_, _ = fmt.Fprintf(m.requests, "x /1wx %#x\n", address) // if this fails, no answer comes either
	for m.answers.Scan() {
		if _, digits, ok := strings.Cut(m.answers.Text(), fmt.Sprintf("%x: ", address)); ok {
			if _, err := fmt.Sscan(digits, &word); err == nil {
				return word
			}
		}
	}
	m.tb.Fatal("QEMU has ended")
	return 0
}

// High reports whether the chip drives a pin high.
func (m *Microbit) High(pin int) bool {
	m.tb.Helper()
	const levels, directions = 0x50000504, 0x50000514
	return (m.Word(levels)&m.Word(directions))>>pin&1 != 0
}
