package testenv

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// A Host is a copy of the host of a Klipper checkout. It builds its C library inside that copy.
type Host struct{ Dir, Python string }

// CopyHost copies a checkout's host for the length of a test, which it skips if no Python can run that.
func CopyHost(tb testing.TB, checkout string) Host {
	tb.Helper()
	h := Host{Dir: tb.TempDir()}
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(tb.Context(), python, "-c", "import cffi, greenlet, jinja2, serial").Run() == nil {
			h.Python = python
		}
	}
	if h.Python == "" {
		tb.Skip("skipped: no python3 has Klipper's modules")
	}
	out, err := exec.CommandContext(tb.Context(), "cp", "-Rp", filepath.Join(checkout, "klippy"), h.Dir).CombinedOutput()
	if err != nil {
		tb.Fatalf("%v: %s", err, out)
	}
	return h
}

// Batch runs some G-code in the host's batch mode, with the configuration at a path. Each dictionary is
// a path too, after "NAME=" for any MCU but the main one. It returns the file with what the main MCU
// would have been sent, and the host's log.
func (h Host) Batch(tb testing.TB, config, gcode string, dictionaries ...string) (output, log string, err error) {
	tb.Helper()
	input := filepath.Join(h.Dir, "batch.gcode")
	if err := os.WriteFile(input, []byte(gcode), 0o600); err != nil {
		tb.Fatal(err)
	}
	output = input + ".out"
	args := []string{filepath.Join(h.Dir, "klippy", "klippy.py"), config, "-i", input, "-o", output}
	for _, dictionary := range dictionaries {
		args = append(args, "-d", dictionary)
	}
	ctx, cancel := context.WithTimeout(tb.Context(), 2*time.Minute)
	defer cancel()
	said, err := exec.CommandContext(ctx, h.Python, args...).CombinedOutput()
	return output, string(said), err
}
