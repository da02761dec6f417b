package scaffold

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"

	"golang.org/x/mod/modfile"
)

const (
	modulePath = "github.com/kgen-project/kgen"
	toolPath   = modulePath + "/cmd/kgen"
)

// A module is the Go module around the working directory, as far as running kgen goes.
type module struct {
	exists     bool
	hasRuntime bool // go.mod requires kgen's module, or is it
	hasTool    bool // go.mod lists kgen as a tool
	installed  bool // kgen is on the PATH
	// version is that of this kgen if the go command downloaded it, and so can again. It is
	// empty for one that was built in a clone.
	version string
}

func findModule() (m module) {
	_, err := exec.LookPath("kgen")
	m.installed = err == nil
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Sum != "" {
		m.version = build.Main.Version
	}
	for dir, err := os.Getwd(); err == nil; dir = filepath.Dir(dir) {
		if text, err := os.ReadFile(filepath.Join(dir, "go.mod")); err == nil {
			m.read(text)
			break
		}
		if dir == filepath.Dir(dir) {
			break
		}
	}
	return m
}

// read takes in the module's go.mod.
func (m *module) read(text []byte) {
	m.exists = true
	file, err := modfile.Parse("go.mod", text, nil)
	if err != nil {
		return // the go command will report it
	}
	m.hasTool = slices.ContainsFunc(file.Tool, func(t *modfile.Tool) bool { return t.Path == toolPath })
	m.hasRuntime = file.Module != nil && file.Module.Mod.Path == modulePath ||
		slices.ContainsFunc(file.Require, func(r *modfile.Require) bool { return r.Mod.Path == modulePath })
}

// kgen returns the command that runs kgen. The module's tool is best, since it has the
// version of the runtime that the module links.
func (m module) kgen() string {
	if m.installed && !m.hasTool {
		return "kgen"
	}
	return "go tool kgen"
}

// require returns the command that makes the module require kgen.
func (m module) require() string {
	if m.version != "" {
		return "go get " + modulePath + "@" + m.version
	}
	return "go mod edit -require " + modulePath + "@v0.0.0 -replace " + modulePath + "=PATH_OF_YOUR_KGEN_CLONE"
}

// CorrectAdvice replaces the go command's advice to get one of kgen's packages, which would give another
// version than this one, or none.
func CorrectAdvice(text string) string {
	goGet := regexp.MustCompile(`go get ` + regexp.QuoteMeta(modulePath) + `/\S*`)
	return goGet.ReplaceAllStringFunc(text, func(string) string { return findModule().require() + " && go mod tidy" })
}

// steps returns the commands that write an SDK, and make it build.
func (m module) steps() (steps []string) {
	if !m.exists {
		steps = append(steps, "go mod init MODULE")
	}
	if !m.hasRuntime {
		steps = append(steps, m.require())
	}
	switch {
	case !m.hasTool && !m.installed:
		return append(steps, "go mod edit -tool "+toolPath, "go mod tidy", "go generate")
	case m.hasRuntime:
		return append(steps, "go generate")
	case m.hasTool:
		return append(steps, "go mod tidy", "go generate")
	}
	// Until the SDK is there to import the runtime, tidying would drop it.
	return append(steps, "go generate", "go mod tidy")
}
