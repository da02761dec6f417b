package transport

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// IsAddress reports whether s is meant as the address of an MCU, and not as the
// name of a file to read. It is if it has one of the schemes of [Open] or
// "sim:", if it names a character device or a socket, or if it looks like a
// device that is not there yet: COM3, a path under /dev, or a link to one.
// The devices that are read as files, such as /dev/stdin and /dev/null, are not.
func IsAddress(s string) bool {
	if scheme, _, ok := strings.Cut(s, ":"); ok && schemes[scheme] != nil {
		return true
	}
	if isPseudoDevice(s) {
		return false
	}
	if info, err := os.Stat(s); err == nil {
		return info.Mode()&(fs.ModeCharDevice|fs.ModeSocket) != 0
	}
	if target, err := os.Readlink(s); err == nil && isUnderDev(target) {
		return true
	}
	return isUnderDev(s) || isCOMPort(s)
}

func isUnderDev(path string) bool {
	rest, ok := strings.CutPrefix(filepath.ToSlash(filepath.Clean(path)), "/dev/")
	return ok && !strings.HasPrefix(rest, "shm/")
}

// isCOMPort reports whether name is that of a serial port on Windows.
func isCOMPort(name string) bool {
	number, ok := strings.CutPrefix(strings.ToUpper(strings.TrimPrefix(name, `\\.\`)), "COM")
	return ok && number != "" && strings.Trim(number, "0123456789") == ""
}

// isPseudoDevice reports whether path names a source of data or a stream that
// the process already has. If that is a terminal, it is the user's.
func isPseudoDevice(path string) bool {
	switch dir, name := filepath.Split(filepath.Clean(path)); dir {
	case "/dev/fd/", "/proc/self/fd/":
		return true
	case "/dev/":
		return slices.Contains([]string{"stdin", "stdout", "stderr", "tty", "null", "zero", "full", "random", "urandom"}, name)
	}
	return false
}
