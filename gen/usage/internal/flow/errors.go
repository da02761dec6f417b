package flow

import (
	"go/types"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// newError evaluates errors.New and fmt.Errorf.
func (c *call) newError(l *library) {
	l.sentinel = !c.byLibrary && c.frame.fn.Synthetic == "package initializer"
	if args := c.variadicArguments(); args != nil {
		var format text
		if constant, ok := c.instr.Common().Args[0].(*ssa.Const); ok {
			format, _ = c.constant(constant).(text)
		}
		if i := wrappedArgument(format.s); i >= 0 && i < len(args) {
			l.wraps = args[i]
		}
	}
	if !l.sentinel && l.wraps == nil {
		l = nil // nothing tells it from any other error
	}
	c.result(0).add(foreign{from: l, notNil: true})
}

// passRefusals makes a new error a refusal if that is among what it is made of.
func (c *call) passRefusals(parts *node, wrapped bool) {
	elementsOf(parts).each(func(v value) {
		if r, ok := v.(refusal); ok {
			if !wrapped {
				r.typ = ""
			}
			c.result(0).add(r)
		}
	})
}

var verb = regexp.MustCompile(`%[^a-zA-Z]*[a-zA-Z]`)

// wrappedArgument returns the index of the only argument that a format wraps, or -1.
func wrappedArgument(format string) int {
	verbs := verb.FindAllString(strings.ReplaceAll(format, "%%", ""), -1)
	if all := strings.Join(verbs, ""); strings.Count(all, "w") != 1 || strings.ContainsAny(all, "*[") {
		return -1
	}
	return slices.Index(verbs, "%w")
}

// variadicArguments returns the arguments that a call lists for its last parameter.
func (c *call) variadicArguments() (args []*node) {
	if c.byLibrary || c.instr.Common().StaticCallee() == nil || !c.instr.Common().Signature().Variadic() {
		return nil
	}
	all := c.instr.Common().Args
	if list, ok := all[len(all)-1].(*ssa.Slice); ok {
		if array, ok := list.X.(*ssa.Alloc); ok && array.Comment == "varargs" {
			for _, s := range c.frame.places[array].stores[array.Block()][1:] {
				args = append(args, c.frame.operand(s.value, c.instr.Block()))
			}
		}
	}
	return args
}

// join adds to result nil if all of some errors can be nil, and failure if any can be something else.
func (c *call) join(errs []*node, result *node, failure value) {
	if errs == nil { // they are not listed in the call
		result.add(unknown)
	}
	left := len(errs)
	for _, err := range errs {
		c.frame.narrow(err, claim{property: isNil}).once(func() { result.add(failure) })
		c.frame.narrow(err, claim{property: isNil, holds: true}).once(func() {
			if left--; left == 0 {
				result.add(zero{})
			}
		})
	}
}

// is evaluates errors.Is.
func (c *call) is(err, target *node) {
	target.each(func(wanted value) {
		if !isSentinel(wanted) {
			err.each(func(v value) { c.result(0).add(same(v, wanted)) })
			return
		}
		unwrap(err, wanted, func(v value) { c.result(0).add(same(v, wanted)) })
	})
}

// as adds to found whether errors.As finds an error of the type t.
func as(err *node, t types.Type, found *node) {
	if t == nil || types.IsInterface(t) {
		found.add(unknown)
		return
	}
	unwrap(err, nil, func(v value) {
		r, isRefusal := v.(refusal)
		switch b, isBox := v.(box); {
		case isRefusal && r.typ == t.String(), isBox && types.Identical(b.typ, t):
			found.add(truth(true))
		case v == zero{}, isPlainSentinel(v):
			found.add(truth(false))
		default:
			found.add(unknown)
		}
	})
}

// unwrap calls do with each value of err, or with what that is known to wrap. It does not unwrap last.
func unwrap(err *node, last value, do func(value)) {
	seen := map[*node]bool{err: true}
	var visit func(value)
	visit = func(v value) {
		f, _ := v.(foreign)
		switch {
		case v == last || f.from == nil || f.from.wraps == nil:
			do(v)
		case !seen[f.from.wraps]:
			seen[f.from.wraps] = true
			f.from.wraps.each(visit)
		}
	}
	err.each(visit)
}

// isSentinel reports whether v is an error that is made only once.
func isSentinel(v value) bool {
	f, ok := v.(foreign)
	return ok && f.from != nil && f.from.sentinel
}

// isPlainSentinel reports whether v is a sentinel from errors.New, which neither is nor wraps another.
func isPlainSentinel(v value) bool {
	return isSentinel(v) && qualifiedName(v.(foreign).from.fn) == "errors.New"
}
