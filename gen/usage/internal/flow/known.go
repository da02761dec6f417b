package flow

import (
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// This file has what is known of some libraries. Without it the analysis would be
// just as safe, but would call many working programs broken.

// containers are the packages that hold the program's values without looking into them.
var containers = []string{
	"cmp", "container/heap", "container/list", "container/ring", "context", "iter", "maps", "slices",
	"sync", "sync/atomic", "unique", "weak",
}

// describes lists the methods by which a value is printed, or an error is examined.
var describes = map[string]bool{
	"Error": true, "Format": true, "GoString": true, "String": true, "LogValue": true,
	"MarshalJSON": true, "MarshalText": true, "AppendText": true, "As": true, "Is": true, "Unwrap": true,
}

// encodes reports whether a method is one that libraries look for in the fields and
// elements of what they print, encode or decode.
func encodes(method *types.Func) bool {
	return describes[method.Name()] || hasPrefix(method.Name(), "Marshal", "Unmarshal", "Gob")
}

func (s *survey) habitsOf(fn *types.Func) habits {
	h := habits{writes: true, returns: true}
	if fn == nil || fn.Pkg() == nil {
		return h
	}
	name := fn.Name()
	switch path := fn.Pkg().Path(); {
	case s.Generated(fn):
		h.returns = false
	case slices.Contains(containers, path):
		h.contains = true
		h.writes = path != "slices" ||
			!hasPrefix(name, "Contains", "Index", "Equal", "Compare", "BinarySearch", "Concat")
	case path == "fmt" && !strings.Contains(strings.ToLower(name), "scan"), path == "errors" && name != "As",
		path == "log", path == "log/slog", path == "testing":
		h.prints, h.writes = true, false
	case path == "sort", path == "strings", path == "encoding/json" && hasPrefix(name, "Marshal", "Encode"):
		h.writes = false
	}
	return h
}

func hasPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s, prefix) })
}

// qualifiedName returns "strings.Cut" for a function, and "log.Fatal" also for a method.
func qualifiedName(fn *types.Func) string {
	if fn == nil || fn.Pkg() == nil {
		return ""
	}
	return fn.Pkg().Path() + "." + fn.Name()
}

func neverReturns(name string) bool {
	return hasPrefix(name, "log.Fatal", "log.Panic", "testing.Fatal") || slices.Contains([]string{
		"os.Exit", "syscall.Exit", "runtime.Goexit",
		"testing.FailNow", "testing.Skip", "testing.Skipf", "testing.SkipNow",
	}, name)
}

// library calls a function that is not read, which is nil if it is not even known.
func (c *call) library(fn *types.Func, sig *types.Signature, args []*node) {
	name := qualifiedName(fn)
	if !neverReturns(name) {
		c.returns.signal()
	}
	if c.IsHas(fn) {
		c.has(args[len(args)-1], c.result(0).add)
		return
	}
	l := c.newLibrary(c.caller, c.pos(), c.habitsOf(fn))
	l.fn = fn
	if l.contains && IsGeneric(types.NewTuple(parameters(fn.Origin().Signature())...)) {
		sig = fn.Origin().Signature() // its type parameters say which values can go where
	}
	if name != "" && !c.Generated(fn) && !c.InToolkit(fn.Pkg()) {
		c.mayRecover(c.single(zero{}), c.newNode())
	}
	switch {
	case name != "" && c.Generated(fn) && fn.Name() == "Bind" && sig.Recv() == nil && !c.byLibrary:
		c.bind(l, sig, args)
	case c.firmware != nil && c.ConstantOf(fn) != nil:
		c.readConstant(*c.ConstantOf(fn))
	case c.firmware != nil && ReadsConstant(fn):
		c.readDictionary(l, sig, args)
	case name == "errors.New" || name == "fmt.Errorf":
		l.call(sig, args, nil)
		c.newError(l)
		c.passRefusals(args[len(args)-1], l.wraps != nil)
	case name == "errors.Is":
		l.call(sig, args, nil)
		c.is(args[0], args[1])
	case name == "errors.As":
		l.call(sig, args, nil)
		args[1].each(func(target value) {
			pointer, _ := target.(box)
			as(args[0], elemType(pointer.typ), c.result(0))
		})
	case name == "errors.AsType":
		l.call(sig, args, []*node{c.result(0)})
		as(args[0], sig.Results().At(0).Type(), c.result(1))
	case name == "errors.Join":
		l.call(sig, args, nil)
		c.join(c.variadicArguments(), c.result(0), foreign{notNil: true})
		c.passRefusals(args[0], true)
	case textFunctions[name] != nil && sig.Recv() == nil:
		c.applyToText(l, sig, textFunctions[name], args)
	case declaresFlag(sig):
		c.flag(l, sig, args)
	case hasPrefix(name, "strings.Split", "strings.Fields", "strings.Lines") && len(args) > 0:
		l.call(sig, args, c.results)
		l.give(l.words(args[0]), types.Typ[types.String])
	default:
		l.call(sig, args, c.results)
	}
}

// pos returns where the source has the call, which may be through a wrapper.
func (by caller) pos() token.Pos {
	for ; by.frame != nil; by = by.frame.callers[0] {
		if by.instr != nil && by.instr.Pos().IsValid() {
			return by.instr.Pos()
		}
	}
	return token.NoPos
}

// declaresFlag recognises a function such as flag.String or pflag.StringVarP. Of the
// strings that it is given, only the default comes back.
func declaresFlag(sig *types.Signature) bool {
	params := parameters(sig)
	n := len(params)
	return n >= 3 && params[n-1].Name() == "usage" && params[n-2].Name() == "value" && isString(params[n-2].Type())
}

func (c *call) flag(l *library, sig *types.Signature, args []*node) {
	variable := c.result(0)
	variable.add(c.newMemory())
	for i, param := range parameters(sig) {
		if t := elemType(param.Type()); t != nil && isString(t) {
			variable = args[i]
		}
	}
	variable.eachAddress(func(a address) {
		args[len(args)-2].flowTo(a.write)
		a.write.add(l.runTimeText(l.pos))
	})
}
