package source

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
)

const (
	stdinName = "-"
	simScheme = "sim:"
)

// Label returns how messages name an input.
func Label(name string) string {
	if name == stdinName {
		return "standard input"
	}
	return printable.String(name)
}

// IsAddress reports whether a SOURCE is a live MCU rather than a file.
func IsAddress(name string) bool {
	if hasScheme(name) {
		return true
	}
	if runtime.GOOS == "windows" {
		port := strings.ToUpper(strings.TrimPrefix(name, `\\.\`))
		return len(port) > 3 && strings.TrimRight(port, "0123456789") == "COM"
	}
	if name == stdinName || isDescriptor(name) {
		return false
	}
	info, err := os.Stat(name)
	if err != nil {
		return false
	}
	return info.Mode()&fs.ModeSocket != 0 || info.Mode()&fs.ModeCharDevice != 0 && !isDataDevice(info)
}

// Resolve returns a SOURCE that a file in dir names, as seen from the working
// directory. Only a relative path changes.
func Resolve(dir, name string) string {
	if name == stdinName || hasScheme(name) || filepath.IsAbs(name) || runtime.GOOS == "windows" && IsAddress(name) {
		return name
	}
	return filepath.Join(dir, name)
}

func hasScheme(name string) bool {
	scheme, _, found := strings.Cut(name, ":")
	return found && slices.Contains([]string{"serial", "tcp", "unix", "can", "sim"}, scheme)
}

// isDescriptor reports whether name is a stream that the process already has open.
// If that is a terminal, it is the user's and not an MCU's.
func isDescriptor(name string) bool {
	name = filepath.Clean(name)
	return slices.Contains([]string{"/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/tty"}, name) ||
		slices.Contains([]string{"/dev/fd", "/proc/self/fd"}, filepath.Dir(name))
}

// isDataDevice reports whether a character device is one that is read as a file.
func isDataDevice(info fs.FileInfo) bool {
	return slices.ContainsFunc([]string{"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom"}, func(name string) bool {
		device, err := os.Stat(name)
		return err == nil && os.SameFile(info, device)
	})
}
