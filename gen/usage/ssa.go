package usage

import (
	"go/ast"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// usesSDK reports whether any hand-written code names something of an SDK.
func (p *Program) usesSDK() bool {
	for id, obj := range p.source.info.Uses {
		if p.catalog.objects[obj] && p.source.unitAt(id.Pos()) != nil {
			return true
		}
	}
	return false
}

// mostSteps keeps the analysis to some seconds. A program of 63,000 lines takes under a million.
const mostSteps = 10_000_000

// program builds SSA for the hand-written units. All other packages get only their types.
func (b *build) program(p *Program) *flow.Program {
	toolkit := map[string]bool{}
	for _, pkg := range b.all {
		toolkit[pkg.PkgPath], p.unread[pkg.PkgPath] = inToolkit(pkg), !inToolkit(pkg) && pkg.Syntax == nil
	}
	program := &flow.Program{
		SSA: ssa.NewProgram(b.fset, flow.Mode), Strings: new(flow.Strings), MostSteps: mostSteps,
		IsHas: p.catalog.isHas, ConstantOf: p.catalog.constantOf,
		Generated:     func(fn *types.Func) bool { return p.catalog.objects[fn] },
		ResemblesName: p.catalog.nameFilter(),
		InToolkit:     func(pkg *types.Package) bool { return toolkit[pkg.Path()] },
		NeedsConstructor: func(t types.Type) bool {
			fields := slices.Collect(t.Underlying().(*types.Struct).Fields())
			return slices.ContainsFunc(fields, func(f *types.Var) bool {
				return !f.Exported() && p.holdsBoard(f.Type())
			})
		},
	}
	written := slices.DeleteFunc(slices.Clone(b.units), func(u *unit) bool { return u.written == nil })
	for _, u := range written {
		for _, file := range u.written {
			program.Strings.Mark(b.info, file)
		}
		info := *b.info
		info.InitOrder = u.initOrder
		program.SSA.CreatePackage(u.Types, u.Syntax, &info, false)
	}
	for _, pkg := range b.all {
		if pkg.PkgPath == "unsafe" {
			pkg.Types = types.Unsafe
		}
		if pkg.Types != nil && program.SSA.Package(pkg.Types) == nil {
			program.SSA.CreatePackage(pkg.Types, nil, nil, false)
		}
	}
	program.SSA.Build()

	for _, u := range written {
		pkg := program.SSA.Package(u.Types)
		program.Starts = append(program.Starts, pkg.Func("init"))
		program.Shared = append(program.Shared, b.embedded(u, pkg)...)
		if u.root {
			b.addChecked(program, u, pkg)
		}
	}
	return program
}

// embedded returns the variables that go:embed may fill: the strings and slices that
// have no initial value, in the files that import "embed".
func (b *build) embedded(u *unit, pkg *ssa.Package) (variables []*ssa.Global) {
	for _, file := range u.written {
		if !slices.Contains(importsOf(file), "embed") {
			continue
		}
		for n := range ast.Preorder(file) {
			spec, ok := n.(*ast.ValueSpec)
			if !ok || spec.Values != nil {
				continue
			}
			g, obj := pkg.Var(spec.Names[0].Name), b.info.Defs[spec.Names[0]]
			if g != nil && g.Object() == obj && types.ConvertibleTo(types.Typ[types.String], obj.Type()) {
				variables = append(variables, g)
			}
		}
	}
	return variables
}

func importsOf(file *ast.File) (paths []string) {
	for _, spec := range file.Imports {
		paths = append(paths, strings.Trim(spec.Path.Value, "\"`"))
	}
	return paths
}

// addChecked adds what a named package declares.
func (b *build) addChecked(program *flow.Program, u *unit, pkg *ssa.Package) {
	importable := u.Name != "main" && !slices.Contains(strings.Split(u.PkgPath, "/"), "internal")
	program.Checked = append(program.Checked, pkg.Func("init"))
	for _, file := range u.written {
		for _, decl := range file.Decls {
			decl, ok := decl.(*ast.FuncDecl)
			if !ok || decl.Body == nil || decl.Name.Name == "_" {
				continue
			}
			fn := program.SSA.FuncValue(b.info.Defs[decl.Name].(*types.Func))
			program.Checked = append(program.Checked, fn)
			if importable && decl.Name.IsExported() || u.Name == "main" && fn == pkg.Func("main") {
				program.Starts = append(program.Starts, fn)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(pkg.Members)) {
		if g := pkg.Var(name); g != nil && importable && ast.IsExported(name) {
			program.Shared = append(program.Shared, g)
		}
	}
}

// isWritten reports whether a function is in the source, and not a wrapper that SSA adds.
func isWritten(fn *ssa.Function) bool {
	return fn.Syntax() != nil || fn.Pkg != nil && fn == fn.Pkg.Func("init")
}

// expressions returns, for the conversions to an interface among a block's
// instructions, what is converted. For one with no expression of its own, such as a
// loop's, it gives the nearest.
func expressions(block []ssa.Instruction) map[ssa.Instruction]ast.Expr {
	found, latest := map[ssa.Instruction]ast.Expr{}, map[ssa.Value]ast.Expr{}
	var last ast.Expr
	var waiting []ssa.Instruction
	for _, instr := range block {
		if ref, ok := instr.(*ssa.DebugRef); ok {
			for _, conversion := range waiting {
				found[conversion] = ref.Expr
			}
			latest[ref.X], last, waiting = ref.Expr, ref.Expr, nil
		} else if x := converted(instr); x != nil {
			if found[instr] = latest[x]; found[instr] == nil {
				found[instr], waiting = last, append(waiting, instr)
			}
		}
	}
	return found
}

// converted returns what an instruction converts to an interface, or nil.
func converted(instr ssa.Instruction) ssa.Value {
	switch instr := instr.(type) {
	case *ssa.MakeInterface:
		return instr.X
	case *ssa.ChangeInterface:
		return instr.X
	}
	return nil
}
