//go:build unix

package batch

import (
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAnIncludedPipeIsNotWaitedFor(t *testing.T) {
	file := writeConfig(t, "printer.cfg", "[include pipe.cfg]\n[fan]\npin: PA0\n")
	if err := unix.Mkfifo(filepath.Join(filepath.Dir(file), "pipe.cfg"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, want := placesOf(readConfig(file), "PA0"), "printer.cfg:3"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
