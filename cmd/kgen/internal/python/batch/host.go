package batch

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
)

// A Host is an installation of Klipper, Kalico or a fork of them.
type Host struct {
	// Log gets all that the host logs and prints. By default that is discarded.
	Log io.Writer

	landlock    bool   // whether the kernel can confine it
	klippy      string // the absolute path of klippy.py
	interpreter string
}

// Locate finds the host in a checkout, in its directory klippy, or at klippy.py itself. Without an
// interpreter it takes that of a klippy-env beside the checkout or in the home directory, or else python3.
func Locate(path, interpreter string) (*Host, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("--python: %w", err)
	}
	h := &Host{Log: io.Discard, landlock: hasLandlock()}
	for _, file := range []string{filepath.Join(path, "klippy", "klippy.py"), filepath.Join(path, "klippy.py"), path} {
		if info, err := os.Stat(file); err == nil && !info.IsDir() && filepath.Base(file) == "klippy.py" {
			h.klippy = file
			break
		}
	}
	if h.klippy == "" {
		return nil, fmt.Errorf("--python: %s has no klippy/klippy.py; with --printer, give the directory of Klipper "+
			"itself, such as ~/klipper", path)
	}

	if interpreter == "" {
		interpreter = h.defaultInterpreter()
	}
	if h.interpreter, err = exec.LookPath(interpreter); err != nil {
		return nil, fmt.Errorf("no Python interpreter: %w; %s", err, interpreterFix)
	}
	return h, nil
}

func (h *Host) defaultInterpreter() string {
	for _, dir := range []string{filepath.Dir(h.root()), os.Getenv("HOME")} {
		python := filepath.Join(dir, "klippy-env", "bin", "python")
		if _, err := os.Stat(python); err == nil && dir != "" {
			return python
		}
	}
	return "python3"
}

const interpreterFix = "give the one that runs Klipper with --interpreter, such as ~/klippy-env/bin/python"

func (h *Host) root() string { return filepath.Dir(filepath.Dir(h.klippy)) }
