// Package usage finds what a Go program uses of its generated SDKs, and checks only
// that against a firmware.
//
//	program, err := usage.Load(ctx, usage.Config{}, "./...")
//	for _, p := range program.Check(firmware) {
//		fmt.Println(p.File, p.Line, p.Name, p.Text, p.Breaks())
//	}
//
// A use is excused only where it is proved unable to run on the firmware.
// docs/compatibility.md states the guarantee and its limits. Loading runs the go command.
//
// Package internal/flow finds what can run. It does so once with the firmware free to
// give any answer, which yields the program's uses. It does so again for each
// firmware, and the uses that are then gone are the guarded ones.
package usage

import (
	"context"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// Config says how to read a program. The zero value reads what "go build" would
// in the working directory.
type Config struct {
	// Dir is where the go command runs. The paths in problems are relative to it.
	Dir string
	// Tags are build tags.
	Tags []string
	// GOOS and GOARCH are the machine that the program is built for, if not the environment's.
	GOOS, GOARCH string
	// Tests counts the uses in the named packages' test files too.
	Tests bool
	// Optional has the names, or globs, of the messages, enumerations and names in
	// enumerations that the program can do without.
	Optional []string
}

// A Program is some Go packages with their dependencies, and their uses of SDKs.
// It is not safe for concurrent use.
type Program struct {
	optional []string
	catalog  *catalog
	source   *source
	unread   map[string]bool // the paths of the libraries that are neither read nor in the toolkit

	// everything is what can run on any firmware. It is nil for an SDK alone.
	everything *flow.Run
	// These report whether a type holds a client that reflection can get at, anything
	// that stands for a board, and a message with a name in it.
	showsClient, holdsBoard, holdsName func(types.Type) bool

	messages  []messageUse
	names     []nameUse
	constants []constantUse
	unchecked []unchecked
	firstUses map[nameUse]site // for a name that is spelled outside the user's module
	shared    map[string]bool  // the pins that are passed to SharePins
}

// Load reads the packages that the patterns name, as the go command takes them;
// "./..." if there are none. Code that does not compile, or that uses no SDK, is
// an error.
func Load(ctx context.Context, cfg Config, patterns ...string) (*Program, error) {
	if len(patterns) == 0 {
		patterns = []string{"./..."}
	}
	dir, err := filepath.Abs(cfg.Dir)
	if err == nil {
		_, err = os.Stat(dir) // or the error would be that there is no go command
	}
	if err != nil {
		return nil, err
	}
	b, roots, err := list(ctx, cfg, patterns)
	if err != nil {
		return nil, err
	}
	if err := b.typeCheck(ctx, roots, b.choose(roots)); err != nil {
		return nil, err
	}
	p, err := newProgram(cfg, dir, b.fset, b.info, b.units)
	if err != nil {
		return nil, err
	}
	skipped := p.findSkipped(b, patterns, cfg.Tests)
	if len(roots) == 0 || !p.usesSDK() {
		return nil, nothingToCheck(patterns, skipped, len(roots) > 0)
	}

	if p.everything, err = flow.Explore(ctx, b.program(p)); err != nil {
		return nil, err
	}
	p.findUses()
	p.findNames()
	return p, nil
}

func newProgram(cfg Config, dir string, fset *token.FileSet, info *types.Info, units []*unit) (*Program, error) {
	c, err := readCatalog(info, units)
	if err != nil {
		return nil, err
	}
	return &Program{
		optional: slices.Clone(cfg.Optional), catalog: c, source: newSource(dir, fset, info, units),
		showsClient: holding(c.isClient, true), holdsBoard: holding(c.isBoard, false),
		holdsName: holding(c.hasNames, false), unread: map[string]bool{}, shared: map[string]bool{},
	}, nil
}

func nothingToCheck(patterns, skipped []string, matched bool) error {
	what, fix := "no Go package matches %s", "run this in the program's module, or name its packages"
	if matched {
		what = "no code in %s uses an SDK that kgen generated"
		fix = "name the packages that do, and check whether their uses are all in tests or behind a build tag"
	}
	if len(skipped) > 0 {
		fix = "a build constraint leaves out " + strings.Join(skipped, ", ") + "; " + constraintFix
	}
	return fmt.Errorf(what+"; %s", strings.Join(patterns, " "), fix)
}
