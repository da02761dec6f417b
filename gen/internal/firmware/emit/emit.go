// Package emit prints a firmware's plan as Go: its dispatcher, the Send method of each
// response, and the compressed dictionary of each board.
//
// What it prints goes onto chips. It is valid Go 1.23, imports only the firmware's own
// packages, and allocates only in NewFirmware.
package emit

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// A file is one Go file of the firmware's package. It chooses its names so that they neither collide with the
// package's own nor hide them.
type file struct {
	gosource.File
	fw    *plan.Firmware
	names scope

	imports                                   map[string]string // the name of each import path
	dispatcher, commands, reasons, dictionary string            // at the top level
	d, m, args                                string            // in the dispatcher's methods
}

func newFile(fw *plan.Firmware, constraints ...string) *file {
	header := []string{gosource.Header}
	if fw.Constraint != "" {
		constraints = append(constraints, "("+fw.Constraint+")")
	}
	if len(constraints) > 0 {
		header = append(header, "\n//go:build "+strings.Join(constraints, " && "))
	}
	f := &file{File: gosource.NewFile(fw.Package, strings.Join(header, "\n")), fw: fw, imports: map[string]string{}}
	f.names = scope{outer: fw.Declared}
	// The package's tests and the imports of its files have names too, which these must not meet.
	f.dictionary, f.dispatcher, f.reasons = f.names.take("dictionaryOfListedBoard"), f.names.take("kgenDispatcher"), f.names.take("kgenReasons")
	f.commands = f.names.take("commands")
	f.addImport(plan.Type{Path: plan.Core, Package: "firmware"})
	for _, o := range fw.Objects {
		f.addImport(o.Type)
	}
	for _, c := range fw.Commands {
		for _, p := range c.Params {
			f.addImport(p.Type)
		}
	}
	f.d, f.m, f.args = f.names.take("d"), f.names.take("m"), f.names.take("args")
	return f
}

func (f *file) addImport(t plan.Type) {
	if t.Path == "" || t.Path == f.fw.Path || f.imports[t.Path] != "" {
		return
	}
	name := f.names.take(t.Package)
	if f.imports[t.Path] = name; name == t.Package {
		f.ImportName(t.Path, name)
	} else {
		f.ImportAlias(t.Path, name)
	}
}

func (f *file) qualified(path, name string) *jen.Statement {
	if path == "" || path == f.fw.Path {
		return jen.Id(name)
	}
	return jen.Qual(path, name)
}

func (f *file) core(name string) *jen.Statement { return f.qualified(plan.Core, name) }

// mcuParam returns "m *firmware.MCU".
func (f *file) mcuParam() *jen.Statement { return jen.Id(f.m).Op("*").Add(f.core("MCU")) }

// A scope hands out names that hide no other.
type scope struct {
	outer []string // sorted
	taken []string
}

// take returns the name, with as many underscores after it as make it free.
func (s *scope) take(name string) string {
	for {
		_, declared := slices.BinarySearch(s.outer, name)
		if !declared && !slices.Contains(s.taken, name) && !token.IsKeyword(name) && types.Universe.Lookup(name) == nil {
			s.taken = append(s.taken, name)
			return name
		}
		name += "_"
	}
}

// inner returns a scope within s.
func (s *scope) inner() *scope { return &scope{s.outer, slices.Clone(s.taken)} }

// Firmware returns firmware.gen.go. For a package of modules it has only the Send methods.
func Firmware(fw *plan.Firmware) ([]byte, error) {
	f := newFile(fw)
	if fw.Type != "" {
		f.constructor()
		f.dispatch()
		f.respond()
		f.halt()
		f.reasonID()
	}
	for _, r := range fw.Responses {
		if r.Type.Path == fw.Path {
			f.send(r)
		}
	}
	return f.Source()
}

// Board returns the file that holds a board's compressed dictionary, under its build tag. The file of the
// process is never built for a chip, so that a chip which is not listed cannot get the wrong clock rate.
func Board(fw *plan.Firmware, board *plan.Board, compressed []byte) ([]byte, error) {
	tags := []string{board.Tag}
	if board.Tag == "" {
		tags = []string{"!baremetal"}
		for _, other := range fw.Boards[1:] {
			tags = append(tags, "!"+other.Tag)
		}
	}
	f := newFile(fw, tags...)
	f.Doc(f.dictionary + " is the compressed dictionary of the board " + board.Name + ".")
	f.Const().Id(f.dictionary).Op("=").Add(bytesLiteral(compressed))
	return f.Source()
}

// bytesLiteral returns a constant string of several lines.
func bytesLiteral(data []byte) *jen.Statement {
	const perLine, digits = 28, "0123456789abcdef"
	literal := jen.Lit("")
	for chunk := range slices.Chunk(data, perLine) {
		line := []byte{'"'}
		for _, b := range chunk {
			line = append(line, '\\', 'x', digits[b>>4], digits[b&15])
		}
		literal.Op("+").Line().Id(string(line) + `"`)
	}
	return literal
}
