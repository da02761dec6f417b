package usage

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/internal/glob"
)

// add completes a problem with what its site tells.
func (k *checker) add(s site, p Problem) {
	p.Why, p.Guarded = s.why, k.guarded(s)
	p.Optional = k.declaredOptional(p.Name) || p.Cause != ConstantRetyped && p.Value != "" && k.declaredOptional(p.Value)
	if p.Breaks() || !k.source.inDevice(s.pos) { // nobody can act on a notice about a device
		k.place(s, p)
	}
}

func (k *checker) declaredOptional(name string) bool {
	return slices.ContainsFunc(k.optional, func(pattern string) bool { return glob.Match(pattern, name) })
}

// place records a problem at a site in the user's module. For any other site it does so at each line there that leads to it.
func (k *checker) place(s site, p Problem) {
	p.Optional = p.Optional || k.source.isOptional(s.pos)
	if k.everything == nil || k.source.isOwn(s.pos) {
		if s.instr != nil && !k.source.isChecked(s.pos) {
			k.trace(s, &p)
		}
		p.File, p.Line, p.Column = k.source.position(s.pos)
		k.problems = append(k.problems, p)
		return
	}
	if s.pos.IsValid() && !k.source.inDevice(s.pos) {
		p.Why = strings.TrimPrefix(p.Why+"; in "+k.source.line(s.pos), "; ")
	}
	if s.named != nil {
		s = k.firstUses[*s.named]
	}
	calls := k.entrances(s, k.source.isOwn)
	for _, call := range calls {
		if call != nil {
			k.place(site{pos: call.Pos(), instr: call}, p)
		}
	}
	if k.source.isOwn(s.pos) {
		k.place(s, p)
	} else if len(calls) == 0 || slices.Contains(calls, nil) { // an import is all that leads there
		k.place(site{pos: k.source.top}, p)
	}
}

// entrances returns the calls by which some code leads to a site outside it, on this firmware if it does there.
func (k *checker) entrances(s site, from func(token.Pos) bool) []ssa.CallInstruction {
	if s.instr == nil || from(s.pos) {
		return nil
	}
	if run := k.onFirmware(); run.Reaches(s.instr) {
		return run.Entrances(s.instr, s.origin, from)
	}
	return k.everything.Entrances(s.instr, s.origin, from)
}

// trace tells which line of the named packages leads to a problem in another package of their
// module. The problem is optional if all such lines are.
func (k *checker) trace(s site, p *Problem) {
	calls := k.entrances(s, k.source.isChecked)
	required := slices.DeleteFunc(slices.Clone(calls), func(call ssa.CallInstruction) bool {
		return call != nil && k.source.isOptional(call.Pos())
	})
	p.Optional = p.Optional || len(required) == 0 && len(calls) > 0
	if call := cmp.Or(append(required, calls...)...); call != nil {
		p.Why = strings.TrimPrefix(p.Why+"; reached from "+k.source.line(call.Pos()), "; ")
	}
}
