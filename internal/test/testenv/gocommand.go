package testenv

import (
	"context"
	"os/exec"
	"strings"
	"testing"
)

// Unoptimised is a flag of the go command that shortens the compiling of a test's own modules, which are
// all under example.com. It is for those that count no allocations. kgen's packages keep their flags, so
// they still come from the build cache.
const Unoptimised = "-gcflags=example.com/...=-N -l -dwarf=false"

// stripped shortens linking.
const stripped = "-ldflags=-s"

// QuickFlags returns the user's GOFLAGS with [Unoptimised] added, and with the flag that leaves
// debugging information out of programs.
func QuickFlags() string {
	own, _ := exec.CommandContext(context.Background(), "go", "env", "GOFLAGS").Output() // without a go command, the test fails anyway
	return strings.TrimSpace(string(own)) + ` "` + Unoptimised + `" ` + stripped
}

// BuildKgen builds the command, and returns the directory that it is in.
func BuildKgen(tb testing.TB) string {
	tb.Helper()
	dir := tb.TempDir()
	build := exec.CommandContext(tb.Context(), "go", "build", stripped, "-o", dir, "github.com/kgen-project/kgen/cmd/kgen")
	if out, err := build.CombinedOutput(); err != nil {
		tb.Fatalf("%v\n%s", err, out)
	}
	return dir
}
