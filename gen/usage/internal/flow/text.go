package flow

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/tools/go/ssa"
)

// Strings remembers where a program spells its constant strings, which SSA does not.
// The zero value is ready for use.
type Strings struct{ texts []text }

// markPrefix starts what stands in SSA for a string: its index among the texts.
const markPrefix = "\x00text "

// Mark replaces in info each of a file's constant strings by a number that identifies it.
func (s *Strings) Mark(info *types.Info, file *ast.File) {
	ast.Inspect(file, func(n ast.Node) bool {
		e, _ := n.(ast.Expr)
		tv := info.Types[e]
		if _, parenthesised := n.(*ast.ParenExpr); parenthesised || tv.Value == nil {
			return true
		}
		if tv.Value.Kind() == constant.String && constant.StringVal(tv.Value) != "" {
			s.texts = append(s.texts, text{s: constant.StringVal(tv.Value), at: e.Pos()})
			tv.Value = constant.MakeString(markPrefix + strconv.Itoa(len(s.texts)-1))
			info.Types[e] = tv
		}
		return false
	})
}

// Value returns a constant as the source has it.
func (s *Strings) Value(c *ssa.Const) string {
	if c.Value == nil || c.Value.Kind() != constant.String {
		return c.String()
	}
	return s.text(constant.StringVal(c.Value)).s
}

func (s *Strings) text(marked string) text {
	if number, ok := strings.CutPrefix(marked, markPrefix); ok {
		if i, err := strconv.Atoi(number); err == nil && i < len(s.texts) {
			return s.texts[i]
		}
	}
	return text{s: marked}
}

// guess passes on the texts of a node as ones that may have come through unchanged. A
// foreign value goes with them, and stands for those that are not worth following.
func (s *survey) guess(from, to *node) {
	from.each(func(v value) {
		if t, ok := v.(text); ok && (t.guessed || s.ResemblesName(t.s)) {
			t.guessed = true
			to.add(t)
		}
	})
}

// words returns the parts of a node's texts that are like names.
func (r *Run) words(n *node) *node {
	words := r.newNode()
	separates := func(c rune) bool {
		return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !strings.ContainsRune("./_", c)
	}
	n.each(func(v value) {
		t, _ := v.(text)
		for word := range strings.FieldsFuncSeq(t.s, separates) {
			if r.ResemblesName(word) {
				words.add(t.derive(word, unknown))
			}
		}
	})
	return words
}

// runTimeText returns a string that is only known at run time, and comes from a position.
func (r *Run) runTimeText(pos token.Pos) value {
	return foreign{from: lazily(&r.origins, pos, func(l *library) { l.Run, l.pos = r, pos })}
}

// A loop can compute strings without end, so beyond these limits a string is foreign.
const (
	mostChained = 8   // operations, one after the other
	mostJoins   = 256 // results of one instruction
	mostChoices = 8   // for the other arguments of a function
)

// derive returns the text s, which an operation has made from t.
func (t text) derive(s string, otherwise value) value {
	if s != t.s {
		t.s, t.steps = s, t.steps+1
	}
	if t.steps > mostChained {
		return otherwise
	}
	return t
}

// asText returns the constant string that v is, if it is one.
func asText(v value) (text, bool) {
	t, ok := v.(text)
	return t, ok || v == zero{}
}

// concatenate evaluates x + y for strings.
func (f *frame) concatenate(instr *ssa.BinOp, x, y *node) {
	result, other := f.node(instr), f.runTimeText(instr.Pos())
	x.eachPair(y, func(a, b value) {
		first, ok1 := asText(a)
		second, ok2 := asText(b)
		switch {
		case ok1 && first.s == "":
			result.add(b)
		case ok2 && second.s == "":
			result.add(a)
		case !ok1 || !ok2 || len(result.values) >= mostJoins:
			result.add(other)
		default:
			first.steps, first.guessed = max(first.steps, second.steps), first.guessed || second.guessed
			result.add(first.derive(first.s+second.s, other))
		}
	})
}

// substring evaluates x[i:j] for a string.
func (f *frame) substring(instr *ssa.Slice, x *node) {
	result := f.node(instr)
	f.guess(f.words(x), result)
	x.each(func(v value) {
		if read, ok := v.(foreign); !ok || read.from == nil { // any other is best known by where it came from
			v = f.runTimeText(instr.Pos())
		}
		result.add(v)
	})
}

// textFunctions are run on constants, so that "^!PA5" is followed to "PA5". All take strings alone.
var textFunctions = map[string]any{
	"strings.Clone": strings.Clone, "strings.ToLower": strings.ToLower, "strings.ToUpper": strings.ToUpper,
	"strings.Trim": strings.Trim, "strings.TrimLeft": strings.TrimLeft, "strings.TrimRight": strings.TrimRight,
	"strings.TrimPrefix": strings.TrimPrefix, "strings.TrimSuffix": strings.TrimSuffix,
	"strings.TrimSpace": strings.TrimSpace, "strings.ReplaceAll": strings.ReplaceAll,
	"strings.Cut": strings.Cut, "strings.CutPrefix": strings.CutPrefix, "strings.CutSuffix": strings.CutSuffix,
	"strings.HasPrefix": strings.HasPrefix, "strings.HasSuffix": strings.HasSuffix,
	"strings.Contains": strings.Contains, "strings.ContainsAny": strings.ContainsAny,
}

// applyToText runs one of the textFunctions. Where the arguments after the first are
// not known, or can be many things, it is a library's function like any other.
func (c *call) applyToText(l *library, sig *types.Signature, function any, args []*node) {
	giveUp := c.newNode()
	giveUp.once(func() { l.call(sig, args, c.results) })
	choices := 0
	var choose func(rest []text)
	choose = func(rest []text) {
		if len(rest) == len(args)-1 {
			c.applyWith(l, function, args[0], rest)
			return
		}
		args[len(rest)+1].each(func(v value) {
			choices++
			if t, ok := asText(v); ok && !t.guessed && choices <= mostChoices {
				choose(append(slices.Clip(rest), t))
			} else {
				giveUp.signal()
			}
		})
	}
	choose(nil)
}

// applyWith runs a function on each string that its first argument can be.
func (c *call) applyWith(l *library, function any, subject *node, rest []text) {
	subject.each(func(v value) {
		t, known := asText(v)
		in := []reflect.Value{reflect.ValueOf(t.s)}
		for _, arg := range rest {
			in = append(in, reflect.ValueOf(arg.s))
		}
		for i, out := range reflect.ValueOf(function).Call(in) {
			switch isBool := out.Kind() == reflect.Bool; {
			case !known: // it is still best known by where it came from
				c.result(i).add(v)
			case isBool:
				c.result(i).add(truth(out.Bool()))
			default:
				c.result(i).add(t.derive(out.String(), l.runTimeText(l.pos)))
			}
		}
	})
}
