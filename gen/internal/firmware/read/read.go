// Package read turns the Go source of a firmware, with its //kgen: directives, into a plan.
//
//	fw, err := read.Dir(ctx, ".", isGenerated)
//
// The core, the modules and the boards are read as the firmware itself is, so nothing about
// them is repeated here. Reading goes on after a mistake, and the error lists each with its line.
package read

import (
	"cmp"
	"context"
	"errors"
	"go/constant"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/load"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
)

type reader struct {
	*load.Program
	plan   *plan.Firmware
	faults []fault

	indexes map[string]*index // by import path
	decls   map[types.Object]*decl

	parts          []*part
	partByType     map[types.Object]*part
	responses      []*response
	responseByType map[types.Object]*response
	meanings       map[types.Object]*plan.Param // of the types that have been seen
	reasons        map[string]bool

	messages []*message
	paramPos map[*plan.Param]token.Pos

	reached map[*decl]bool
	traced  map[types.Object]bool // functions and variables whose errors have been checked
	sent    map[types.Object]bool // the fields of responses

	kinds, enumerations, sets namespace
}

// Dir reads the package in a directory, but for the files that skip selects.
func Dir(ctx context.Context, dir string, skip func(name string, text []byte) bool) (*plan.Firmware, error) {
	program, err := load.Load(ctx, load.Options{Dir: dir, Core: plan.Core, Also: []string{stockBoards + "..."}, Skip: skip})
	if err != nil {
		return nil, err
	}
	pkg := program.Root.Types
	r := &reader{
		Program: program, plan: &plan.Firmware{Path: pkg.Path(), Package: pkg.Name(), Declared: pkg.Scope().Names()},
		indexes: map[string]*index{}, decls: map[types.Object]*decl{}, partByType: map[types.Object]*part{},
		responseByType: map[types.Object]*response{}, meanings: map[types.Object]*plan.Param{}, reasons: map[string]bool{},
		paramPos: map[*plan.Param]token.Pos{}, reached: map[*decl]bool{}, traced: map[types.Object]bool{}, sent: map[types.Object]bool{},
	}
	r.kinds, r.enumerations, r.sets = r.namespace("object"), r.namespace("enumeration"), r.namespace("set of names")
	root := r.index(pkg.Path())
	// A directive that was not understood would only cause further errors.
	if err := r.err(); err != nil {
		return nil, err
	}
	switch firmware, modules := root.marked(directive.Firmware), root.marked(directive.Module); {
	case len(firmware) > 0:
		r.addFirmware(root, firmware)
	case len(modules) > 0 || slices.ContainsFunc(root.decls, func(d *decl) bool { return sentMark(d) != nil }) && !hasHandlers(root):
		r.addModules(root, modules)
	default:
		return nil, errors.New("package " + pkg.Name() + " declares no firmware; put //kgen:firmware in the comment above the struct that holds its state")
	}
	r.addMessages(root)
	r.checkConstraints(root)
	if r.plan.Type != "" {
		r.addBoards(ctx, root, r.addConstants())
		r.plan.Reasons = sortedKeys(r.reasons)
		r.number()
	}
	if err := cmp.Or(ctx.Err(), r.err()); err != nil {
		return nil, err
	}
	return r.plan, nil
}

func hasHandlers(x *index) bool { return len(x.marked(directive.Command)) > 0 }

func (r *reader) addFirmware(root *index, marked []*decl) {
	d := marked[0]
	for _, other := range marked[1:] {
		r.failf(other.get(directive.Firmware).pos, "a package has one firmware, and %s is that already; move %s to a package of its own", d.obj.Name(), other.obj.Name())
	}
	if taken := root.Types.Scope().Lookup(plan.Constructor); taken != nil {
		r.failf(taken.Pos(), "generated code declares %s; rename this one", plan.Constructor)
	}
	m := d.get(directive.Firmware)
	r.plan.Type, r.plan.Constraint = d.obj.Name(), load.Constraint(d.file)
	r.plan.App = cmp.Or(m.Options["name"], snake(d.obj.Name()))
	r.plan.Version = cmp.Or(m.Options["version"], r.plan.App)
	r.plan.Doc = words(root.doc, "Package "+r.plan.Package)

	core := r.index(plan.Core)
	for _, basics := range core.marked(directive.Module) {
		r.addPart(&part{decl: basics, source: plan.Source{Holder: plan.FromBasics}})
	}
	r.addState(d, m, nil)
	for _, d := range core.decls {
		r.reach(d)
	}
	if other, ok := core.Types.Scope().Lookup("ErrHandlerFailed").(*types.Const); ok {
		r.plan.OtherReason = constant.StringVal(other.Val())
	}
	for _, module := range root.marked(directive.Module) {
		if r.partByType[module.obj] == nil {
			r.failf(module.obj.Pos(), "%s does not embed the module %s, so its commands would be missing; embed it, or move it to another package", r.plan.Type, module.obj.Name())
		}
	}
}

// addModules reads a package of modules or of shared responses, as if a firmware had them all.
func (r *reader) addModules(root *index, modules []*decl) {
	if len(modules) > 0 {
		r.plan.Constraint = load.Constraint(modules[0].file)
	}
	inner := map[types.Object]bool{}
	for _, d := range modules {
		r.needVisible(d.obj)
		for field := range r.structOf(d, d.get(directive.Module)).Fields() {
			inner[r.declOfType(field.Type()).obj] = true
		}
	}
	for _, d := range modules {
		if !inner[d.obj] {
			r.addState(d, d.get(directive.Module), nil)
		}
	}
	for _, m := range boardMarks(root) {
		r.failf(m.pos, "%v is for a package with a //kgen:firmware", m)
	}
}

// addMessages adds the commands of every part, and all that those or the root package can send.
func (r *reader) addMessages(root *index) {
	for _, p := range r.parts {
		r.addCommands(p)
		r.reach(p.decl)
	}
	r.addHooks()
	for _, d := range root.decls {
		r.reach(d)
		if _, isType := d.obj.(*types.TypeName); isType {
			r.meaningOf(d)
		}
	}
	for _, res := range r.responses {
		r.finishResponse(res)
	}
	for _, x := range r.packages() {
		r.checkStrays(x)
		r.checkValueMarks(x)
	}
	r.checkMessages()
	slices.SortFunc(r.plan.Enumerations, func(a, b *plan.Enumeration) int { return strings.Compare(a.Name, b.Name) })
}

// packages returns those of which the firmware uses anything, but for the boards'.
func (r *reader) packages() (all []*index) {
	for _, path := range sortedKeys(r.indexes) {
		x := r.indexes[path]
		if x.get(directive.Chip) == nil && slices.ContainsFunc(x.decls, func(d *decl) bool { return r.reached[d] }) {
			all = append(all, x)
		}
	}
	return all
}

// addConstants adds those of the core, the modules and the firmware, and returns their names.
func (r *reader) addConstants() namespace {
	names := r.namespace("constant")
	for _, x := range r.packages() {
		r.plan.Constants = append(r.plan.Constants, r.constants(x, names)...)
	}
	slices.SortFunc(r.plan.Constants, func(a, b plan.Constant) int { return strings.Compare(a.Name, b.Name) })
	return names
}

// checkConstraints refuses a declaration that some builds of the firmware would lack.
func (r *reader) checkConstraints(root *index) {
	for _, d := range root.decls {
		if len(d.marks) == 0 {
			continue
		}
		if own := load.Constraint(d.file); own != "" && own != r.plan.Constraint {
			r.failf(d.marks[0].pos, "this file is built only for %q, and every board has the same messages; move %s to a file with no //go:build line", own, d.obj.Name())
		} else if load.IsForOneSystem(r.Fset.File(d.file.Pos()).Name()) {
			r.failf(d.marks[0].pos, "by its name this file is built only for one system, and every board has the same messages; move %s to another, or rename the file", d.obj.Name())
		}
	}
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
