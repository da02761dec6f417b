package usage

import (
	"go/ast"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// reflection gathers what it takes to call a client's method without naming it: the
// client must become an interface, and something must look methods up.
type reflection struct {
	boxed   []boxing
	lookups []inspector.Cursor
}

type boxing struct {
	at    inspector.Cursor
	asAny bool
}

// findsMethods reports whether package reflect's function of this name finds a method.
func findsMethods(name string) bool {
	return name == "Method" || name == "MethodByName" || name == "Methods"
}

// useReflection counts the methods that reflection may call. With hidden set, code
// that was not analysed may look them up too.
func (p *Program) useReflection(hidden bool) {
	if len(p.reflection.boxed) == 0 {
		return
	}
	all := slices.Sorted(maps.Keys(p.catalog.methods))
	use := func(at inspector.Cursor, why string, names ...string) {
		for _, name := range names {
			for _, op := range p.catalog.methods[name] {
				if op.constant == nil || len(names) == 1 {
					p.useOperation(site{at, why}, op)
				}
			}
		}
	}
	for _, c := range p.reflection.lookups {
		if call, ok := c.Parent().Parent().Node().(*ast.CallExpr); ok && len(call.Args) == 1 && call.Fun == c.Parent().Node() {
			if name, ok := constantString(p.flow.Info, call.Args[0]); ok {
				use(c, "", name)
				continue
			}
		}
		use(c, "reflection can call any method of the client", all...)
	}
	for _, b := range p.reflection.boxed {
		if hidden && b.asAny {
			use(b.at, "the client goes where reflection can call any of its methods", all...)
		}
	}
}

// holdsClient reports whether reflection can get to a client's methods from a t.
func (p *Program) holdsClient(t types.Type) bool {
	return slices.ContainsFunc(visibleIn(t), func(part types.Type) bool {
		for fn := range methodsOf(part).Methods() {
			if len(p.catalog.operationsFor(fn)) > 0 {
				return true
			}
		}
		return p.catalog.ownerOf(part, "Has") != nil
	})
}
