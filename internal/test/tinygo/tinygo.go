// Package tinygo builds this module's firmware for a chip, with the TinyGo that
// KGEN_TEST_TINYGO names:
//
//	image := tinygo.Build(t, "microbit", "internal/test/fixture/cmd/full")
package tinygo

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/testenv"
)

const module = "github.com/kgen-project/kgen"

// Build compiles a main package, given by its directory in this module, and returns the
// path of the ELF file. It skips the test if there is no TinyGo.
func Build(tb testing.TB, target, pkg string, flags ...string) string {
	tb.Helper()
	return BuildIn(tb, CopyModule(tb), target, pkg, flags...)
}

// BuildIn is [Build] in a directory from [CopyModule].
func BuildIn(tb testing.TB, dir, target, pkg string, flags ...string) string {
	tb.Helper()
	image := filepath.Join(dir, "firmware.elf")
	args := append([]string{"build", "-target", target, "-o", image}, flags...)
	cmd := exec.CommandContext(tb.Context(), testenv.TinyGo(tb), append(args, "./"+pkg)...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		tb.Fatalf("tinygo build -target %s %s: %v\n%s", target, pkg, err, output)
	}
	return image
}

// CopyModule returns a module for Go 1.23, the newest that TinyGo 0.34 takes, with our
// firmwares and all that they import. It skips the test if there is no TinyGo.
func CopyModule(tb testing.TB) string {
	tb.Helper()
	testenv.TinyGo(tb)
	root, err := exec.CommandContext(tb.Context(), "go", "list", "-m", "-f", "{{.Dir}}", module).Output()
	if err != nil {
		tb.Fatalf("finding %s: %v", module, err)
	}
	dir := tb.TempDir()
	for _, tree := range []string{"runtime/wire", "runtime/firmware", "internal/test/fixture", "examples"} {
		if err := os.CopyFS(filepath.Join(dir, tree), os.DirFS(filepath.Join(strings.TrimSpace(string(root)), tree))); err != nil {
			tb.Fatal(err)
		}
	}
	if err := os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module "+module+"\n\ngo 1.23\n"), 0o600); err != nil {
		tb.Fatal(err)
	}
	return dir
}
