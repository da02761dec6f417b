package usage

import (
	"go/types"
	"maps"
	"os"
	"regexp"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// A client's methods can be called by code that does not name them, or that is not read. This file counts
// those that are evident, and leaves a notice where others may be called.

// handOver looks at a value that shows a client, and that becomes the interface to.
func (f *finder) handOver(s site, to types.Type, takers []*types.Func) {
	f.boxesClient = true
	for method := range methodsOf(to).Methods() {
		if f.isUnread(method) {
			f.function(s.because("package "+method.Pkg().Name()+" can call it"), method)
		}
	}
	for _, taker := range takers {
		isTemplate := declaredIn(taker, "text/template", "html/template")
		if isTemplate {
			f.useMethods(s.because("a template names it"), f.namedByTemplates())
		}
		if isTemplate || taker != nil && f.isUnread(taker) && !flow.IsLogger(taker) && methodsOf(to).Empty() {
			f.unchecked = append(f.unchecked, unchecked{s, Problem{
				Cause: ClientUnchecked, Name: taker.Pkg().Path(),
				Text: "it gets a client, and may call methods of it that are not checked",
			}})
		}
	}
}

// isUnread reports whether a function is of a library that is neither read nor part of the toolkit.
func (p *Program) isUnread(fn *types.Func) bool { return fn.Pkg() != nil && p.unread[fn.Pkg().Path()] }

var templateAction = regexp.MustCompile(`(?s)\{\{.*?\}\}`)

// namedByTemplates returns the methods of clients that the program's Go files, and those that they embed, name in templates.
func (f *finder) namedByTemplates() (names []string) {
	for _, u := range f.source.units {
		for _, file := range slices.Concat(u.GoFiles, u.EmbedFiles) {
			text, _ := os.ReadFile(file) // the go command has just compiled it
			for _, action := range templateAction.FindAll(text, -1) {
				names = append(names, f.catalog.methodsSpelled(action)...)
			}
		}
	}
	return names
}

func (f *finder) useMethods(s site, names []string) {
	for _, name := range names {
		for _, op := range f.catalog.methods[name] {
			if op.constant == nil || s.why == "" {
				f.useOperation(s, op)
			}
		}
	}
}

// useLookup counts the methods that a function of package reflect may find: those that MethodByName is given, or all.
func (f *finder) useLookup(s site) {
	names := []flow.Text{{}}
	if call, ok := s.instr.(ssa.CallInstruction); ok && flow.Callee(call.Common()).Name() == "MethodByName" {
		names = f.everything.Texts(call, call.Common().Args[len(call.Common().Args)-1])
	}
	for _, name := range names {
		if name.Known {
			f.useMethods(s, []string{name.Value})
		} else {
			f.useMethods(s.because("reflection can call any method of the client"), slices.Sorted(maps.Keys(f.catalog.methods)))
		}
	}
}
