package source

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/runtime/transport"
)

const stdinName = "-"

// Label returns how messages name an input.
func Label(name string) string {
	if name == stdinName {
		return "standard input"
	}
	return printable.String(name)
}

// IsAddress reports whether a SOURCE is a live MCU rather than a file.
func IsAddress(name string) bool {
	file, _ := cutChoice(name)
	return file != stdinName && transport.IsAddress(file)
}

// Resolve returns a SOURCE that a file in dir names, as seen from the working
// directory. Only a relative path changes.
func Resolve(dir, name string) string {
	file, _ := cutChoice(name)
	if file == stdinName || filepath.IsAbs(name) || IsAddress(name) && !Exists(name) {
		return name
	}
	return filepath.Join(dir, name)
}

// cutChoice splits "image.bin#2", which chooses one of an image's dictionaries,
// unless a file has that very name. The choice is 0 if there is none.
func cutChoice(name string) (file string, choice int) {
	i := strings.LastIndexByte(name, '#')
	n, err := strconv.ParseUint(name[i+1:], 10, 16)
	if i <= 0 || err != nil || n == 0 || Exists(name) {
		return name, 0
	}
	return name[:i], int(n)
}

// Exists reports whether anything has this path, even a link that leads nowhere.
func Exists(name string) bool {
	_, err := os.Lstat(name)
	return err == nil
}
