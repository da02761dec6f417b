package read

import (
	"cmp"
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"slices"
)

// mostFaults is how many mistakes one run reports.
const mostFaults = 20

// A fault is a mistake in the source.
type fault struct {
	at   token.Position
	text string
}

func (r *reader) failf(pos token.Pos, format string, args ...any) {
	r.faults = append(r.faults, fault{r.Fset.Position(pos), fmt.Sprintf(format, args...)})
}

// err returns the first faults in the order of the source, one on a line, or nil.
func (r *reader) err() error {
	slices.SortFunc(r.faults, func(a, b fault) int {
		return cmp.Or(cmp.Compare(a.at.Filename, b.at.Filename), cmp.Compare(a.at.Offset, b.at.Offset), cmp.Compare(a.text, b.text))
	})
	r.faults = slices.Compact(r.faults)
	var errs []error
	for _, f := range r.faults[:min(len(r.faults), mostFaults)] {
		errs = append(errs, fmt.Errorf("%s:%d: %s", f.at.Filename, f.at.Line, f.text))
	}
	if more := len(r.faults) - mostFaults; more > 0 {
		errs = append(errs, fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

// place returns a position as a fault names another than its own.
func (r *reader) place(pos token.Pos) string {
	at := r.Fset.Position(pos)
	return fmt.Sprintf("%s:%d", at.Filename, at.Line)
}

// spell returns a type as the root package writes it.
func (r *reader) spell(t types.Type) string {
	return types.TypeString(t, func(p *types.Package) string {
		if p == r.Root.Types {
			return ""
		}
		return p.Name()
	})
}

// failUnknown reports a name whose type or value the type checker could not work out, in
// its words if it has any for that line.
func (r *reader) failUnknown(obj types.Object) {
	at, why := r.Fset.Position(obj.Pos()), "it depends on a package that go test cannot build, such as machine, or on a mistake"
	for _, e := range r.index(obj.Pkg().Path()).Errors {
		if here := r.Fset.Position(e.Pos); here.Filename == at.Filename && here.Line == at.Line {
			why = e.Msg
			break
		}
	}
	r.failf(obj.Pos(), "cannot tell what %s is: %s", cmp.Or(obj.Name(), "this"), why)
}

func isInvalid(t types.Type) bool {
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	return t.Underlying() == types.Typ[types.Invalid]
}

// A namespace finds the names that are used twice.
type namespace struct {
	*reader
	what  string // such as "message"
	first map[string]token.Pos
}

func (r *reader) namespace(what string) namespace { return namespace{r, what, map[string]token.Pos{}} }

// claim reports whether a name is free, and takes it. Of two uses, the fault is at the one
// in the root package, or else at the later.
func (n namespace) claim(name string, pos token.Pos) bool {
	other, taken := n.first[name]
	if !taken {
		n.first[name] = pos
		return true
	}
	if mine, theirs := n.inRoot(pos), n.inRoot(other); theirs && !mine || theirs == mine && other > pos {
		pos, other = other, pos
	}
	n.failf(pos, "the %s %.80q is declared twice; the other is at %s. Rename one, or give it name=", n.what, name, n.place(other))
	return false
}

func (r *reader) inRoot(pos token.Pos) bool {
	for _, file := range r.Root.Files {
		if file.FileStart <= pos && pos <= file.FileEnd {
			return true
		}
	}
	return false
}
