package flow

import (
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// binary evaluates comparisons, sets of bits, and the joining of strings. Arithmetic is not followed.
func (f *frame) binary(instr *ssa.BinOp, x, y *node) {
	result, t := f.node(instr), instr.X.Type()
	switch {
	case instr.Op == token.ADD && isString(t):
		f.concatenate(instr, x, y)
	case instr.Op.Precedence() == token.EQL.Precedence():
		x.eachPair(y, func(a, b value) {
			result.add(compare(t, a, instr.Op, b))
			f.noteComparison(instr, a)
		})
	case instr.Op == token.AND || instr.Op == token.OR:
		x.eachPair(y, func(a, b value) { result.add(combineBits(spellZero(a, t), instr.Op, spellZero(b, t))) })
	default:
		result.add(unknown)
	}
}

// combineBits returns the value of a & b or a | b.
func combineBits(a value, op token.Token, b value) value {
	x, ok1 := a.(number)
	y, ok2 := b.(number)
	switch {
	case !ok1 || !ok2:
		return unknown
	case op == token.AND:
		return x & y
	}
	return x | y
}

func negate(v value) value {
	if canBe(v, true) && canBe(v, false) {
		return unknown
	}
	return truth(canBe(v, false))
}

// compare returns the value of "a op b" for operands of type t.
func compare(t types.Type, a value, op token.Token, b value) value {
	x, y := exactly(spellZero(a, t)), exactly(spellZero(b, t))
	switch {
	case x != nil && y != nil && x.Kind() == y.Kind() && (x.Kind() != constant.Bool || op == token.EQL || op == token.NEQ):
		return truth(constant.Compare(x, op, y))
	case op == token.EQL && canBeNil(t):
		return same(a, b)
	case op == token.NEQ && canBeNil(t):
		return negate(same(a, b))
	}
	return unknown
}

// spellZero turns zero into the boolean, integer or string that it is for the type t.
func spellZero(v value, t types.Type) value {
	switch {
	case v != zero{}:
	case isBasic(t, types.IsBoolean):
		return truth(false)
	case isBasic(t, types.IsInteger):
		return number(0)
	case isString(t):
		return text{}
	}
	return v
}

// exactly returns the constant that v is, or nil.
func exactly(v value) constant.Value {
	switch v := v.(type) {
	case truth:
		return constant.MakeBool(bool(v))
	case number:
		return constant.MakeInt64(int64(v))
	case text:
		return constant.MakeString(v.s)
	}
	return nil
}

func canBeNil(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Basic, *types.Struct, *types.Array:
		return false
	}
	return !isTypeParam(t)
}

// same returns the value of a == b for pointers, interfaces and the like.
func same(a, b value) value {
	switch {
	case a == zero{}:
		return nilness(b)
	case b == zero{}:
		return nilness(a)
	case a == b && isSentinel(a):
		return truth(true)
	case isPlainSentinel(a) && isSentinel(b):
		return truth(false)
	}
	return unknown
}

func (f *frame) changeType(instr *ssa.ChangeType, x *node) {
	result := f.node(instr)
	if c, ok := instr.X.(*ssa.Const); ok && instr.Pos().IsValid() {
		// A conversion such as Pin(s), where s has one value, is what spells the name.
		if t, ok := f.constant(c).(text); ok {
			t.at = instr.Pos()
			result.add(t)
			return
		}
	}
	x.flowTo(result)
	if isTypeParam(instr.X.Type()) {
		result.add(unknown)
	}
}

// convert evaluates a conversion that changes how a value is represented.
func (f *frame) convert(instr ssa.Value, from types.Type, x *node) {
	result, to := f.node(instr), instr.Type()
	switch {
	case isString(from) && elemType(to) != nil:
		bytes := f.newMemory()
		bytes.part(elements).write.add(unknown)
		x.flowTo(bytes.part(textInside).write)
		result.add(bytes)
	case isString(to) && elemType(from) != nil:
		result.add(f.runTimeText(instr.Pos()))
		x.eachAddress(func(a address) { f.guess(a.part(textInside).read, result) })
	case isScalar(to):
		result.add(unknown)
	default:
		// Through unsafe.Pointer or a type parameter anything can happen, as in a library.
		l := f.newLibrary(caller{frame: f}, instr.Pos(), habits{writes: true, returns: true})
		l.give(x, from)
		l.take(to).flowTo(result)
	}
}

// index evaluates x[i] for an array or a string.
func (f *frame) index(instr *ssa.Index, x, i *node) {
	result := f.node(instr)
	if _, ok := core(instr.X.Type()).(*types.Array); ok {
		x.part(elements).flowTo(result)
		return
	}
	x.eachPair(i, func(x, i value) {
		t, isText := x.(text)
		if i, ok := i.(number); ok && isText && i >= 0 && int64(i) < int64(len(t.s)) {
			result.add(number(t.s[i]))
		} else {
			result.add(unknown)
		}
	})
}
