package flow

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// evaluate adds what an instruction does to the graph. For a call it returns the
// signal that the call can return.
func (f *frame) evaluate(at point) (returns *node) {
	operand := func(v ssa.Value) *node { return f.operand(v, at.block) }
	switch instr := at.instruction().(type) {
	case *ssa.DebugRef, *ssa.Phi, *ssa.RunDefers:
	case *ssa.Jump:
		f.take(edge{at.block, at.block.Succs[0]})
	case *ssa.If:
		f.branch(instr)
	case *ssa.Return:
		for i, result := range instr.Results {
			operand(result).flowTo(f.results.part(field(i)))
		}
		f.returns.signal()
	case *ssa.Panic:
		operand(instr.X).flowTo(f.panicsOf(f.fn))
		if f.fn.Parent() != nil && !isLoopBody(f.fn) {
			f.returns.signal() // a literal's panic guards the literal alone, and not its caller
		}
	case *ssa.Call:
		return f.call(instr).returns
	case ssa.CallInstruction: // go or defer
		f.call(instr)
	case *ssa.Alloc:
		f.allocate(instr)
	case *ssa.Store:
		f.store(at, instr)
	case *ssa.Send:
		send(operand(instr.Chan), operand(instr.X))
	case *ssa.MapUpdate:
		update(operand(instr.Map), operand(instr.Key), operand(instr.Value))
	case *ssa.UnOp:
		f.unary(at, instr)
	case ssa.Value:
		f.compute(instr, operand)
	}
	return nil
}

// compute evaluates an instruction that has a result, and no other effect on this function.
func (f *frame) compute(instr ssa.Value, operand func(ssa.Value) *node) {
	result := f.node(instr)
	switch instr := instr.(type) {
	case *ssa.BinOp:
		f.binary(instr, operand(instr.X), operand(instr.Y))
	case *ssa.ChangeType:
		f.changeType(instr, operand(instr.X))
	case *ssa.Convert, *ssa.MultiConvert:
		f.convert(instr, firstOperand(instr).Type(), operand(firstOperand(instr)))
	case *ssa.ChangeInterface, *ssa.SliceToArrayPointer, *ssa.Range:
		operand(firstOperand(instr)).flowTo(result)
	case *ssa.MakeInterface:
		result.add(box{f.one(instr.X.Type()), operand(instr.X), f.fate(instr)})
	case *ssa.TypeAssert:
		f.assert(instr, operand(instr.X))

	case *ssa.MakeClosure:
		captured := make([]*node, len(instr.Bindings))
		for i, v := range instr.Bindings {
			captured[i] = operand(v)
		}
		made := closure{instr.Fn.(*ssa.Function), &captured}
		result.add(made)
		nodeFor(&f.graph, &f.closures, made.fn).add(made)
	case *ssa.MakeMap:
		result.add(f.newMap(literal{instr}))
	case *ssa.MakeChan:
		result.add(f.newMemory())
	case *ssa.MakeSlice:
		array := f.newMemory()
		result.add(array)
		if !isZero(instr.Len) {
			array.write.add(zero{})
		}

	case *ssa.Extract:
		operand(instr.Tuple).part(field(instr.Index)).flowTo(result)
	case *ssa.Field:
		operand(instr.X).part(field(instr.Field)).flowTo(result)
	case *ssa.FieldAddr:
		operand(instr.X).eachAddress(func(a address) { result.add(a.part(field(instr.Field))) })
	case *ssa.IndexAddr:
		operand(instr.X).eachAddress(func(a address) { result.add(a.part(elements)) })
	case *ssa.Index:
		f.index(instr, operand(instr.X), operand(instr.Index))
	case *ssa.Slice:
		f.slice(instr, operand(instr.X))
	case *ssa.Lookup:
		f.lookUp(instr, operand(instr.X), operand(instr.Index))
	case *ssa.Next:
		next(instr, operand(instr.Iter), result)
	case *ssa.Select:
		communicate(instr, operand, result)
	default:
		result.add(unknown)
	}
}

func firstOperand(v ssa.Value) ssa.Value { return *v.(ssa.Instruction).Operands(nil)[0] }

func isZero(v ssa.Value) bool {
	c, ok := v.(*ssa.Const)
	return ok && c.Value != nil && c.Int64() == 0
}

// withOK returns the nodes for the results of an operation that may have a second one.
func withOK(result *node, commaOK bool) (value, ok *node) {
	if !commaOK {
		return result, result.graph.newNode()
	}
	return result.part(field(0)), result.part(field(1))
}

func (f *frame) unary(at point, instr *ssa.UnOp) {
	switch result := f.node(instr); instr.Op {
	case token.MUL:
		f.load(at, instr)
	case token.ARROW:
		received, open := withOK(result, instr.CommaOk)
		loadElements(f.operand(instr.X, at.block), received)
		open.add(unknown)
	case token.NOT:
		f.operand(instr.X, at.block).each(func(v value) { result.add(negate(v)) })
	default:
		result.add(unknown)
	}
}

func loadElements(container, into *node) {
	container.eachAddress(func(a address) { a.part(elements).read.flowTo(into) })
}

func elementsOf(container *node) *node {
	all := container.graph.newNode()
	loadElements(container, all)
	return all
}

func send(container, sent *node) {
	container.eachAddress(func(a address) { sent.flowTo(a.part(elements).write) })
}

// communicate evaluates a select statement.
func communicate(instr *ssa.Select, operand func(ssa.Value) *node, result *node) {
	result.part(field(0)).add(unknown) // which case
	result.part(field(1)).add(unknown) // whether its channel is open
	received := 2
	for _, state := range instr.States {
		if state.Dir == types.SendOnly {
			send(operand(state.Chan), operand(state.Send))
		} else {
			loadElements(operand(state.Chan), result.part(field(received)))
			received++
		}
	}
}

// update evaluates m[k] = v. Elements whose keys are constant strings are kept apart.
func update(m, k, v *node) {
	m.eachAddress(func(a address) {
		k.flowTo(a.part(mapKeys).write)
		v.flowTo(a.part(elements).write)
		eachEntry(k, func(name key) { v.flowTo(a.part(name).write) })
	})
}

// lookUp evaluates m[k].
func (f *frame) lookUp(instr *ssa.Lookup, m, k *node) {
	result, found := withOK(f.node(instr), instr.CommaOk)
	miss := func() {
		result.add(zero{})
		found.add(truth(false))
	}
	f.narrow(m, claim{property: isNil, holds: true}).once(miss)
	m.eachAddress(func(a address) {
		a.part(firstKeys).read.eachPair(k, func(keys, wanted value) {
			if !f.lists(keys, wanted) {
				miss()
			}
		})
		a.part(mapKeys).read.eachPair(k, func(held, wanted value) {
			if canBe(compare(instr.Index.Type(), held, token.EQL, wanted), true) {
				found.add(truth(true))
			}
		})
		a.part(anyEntry).read.flowTo(result)
		eachEntry(k, func(name key) {
			if name == anyEntry {
				name = elements
			}
			a.part(name).read.flowTo(result)
		})
	})
}

// lists reports whether keys is a literal that has a string among its keys.
func (s *survey) lists(keys, wanted value) bool {
	l, isLiteral := keys.(literal)
	name, isText := wanted.(text)
	if !isLiteral || !isText {
		return false
	}
	for _, use := range *l.made.Referrers() {
		if _, ok := use.(*ssa.DebugRef); ok {
			continue
		}
		update, ok := use.(*ssa.MapUpdate)
		if !ok || update.Map != l.made || update.Block() != l.made.Block() {
			break
		}
		if c, ok := update.Key.(*ssa.Const); ok && compare(c.Type(), s.constant(c), token.EQL, name) == truth(true) {
			return true
		}
	}
	return false
}

// eachEntry calls do for each part of a map that the keys can select.
func eachEntry(keys *node, do func(key)) {
	sawOther := false
	keys.each(func(v value) {
		if t, ok := v.(text); ok && !t.guessed {
			do(entry(t.s))
		} else if !sawOther {
			sawOther = true
			do(anyEntry)
		}
	})
}

// next evaluates one step of a loop over a map or a string.
func next(instr *ssa.Next, over, result *node) {
	result.part(field(0)).add(unknown)
	if instr.IsString {
		result.add(unknown)
		return
	}
	over.eachAddress(func(a address) { a.part(mapKeys).read.flowTo(result.part(field(1))) })
	loadElements(over, result.part(field(2)))
}

func (f *frame) slice(instr *ssa.Slice, x *node) {
	result := f.node(instr)
	if isString(instr.Type()) && (instr.Low != nil || instr.High != nil) {
		f.substring(instr, x)
		return
	}
	x.flowTo(result)
	_, ofArray := core(instr.X.Type()).(*types.Pointer)
	x.eachAddress(func(a address) {
		if all := a.part(elements); ofArray {
			all.read.flowTo(all.write) // sorting the slice moves the array's elements
		} else if instr.High != nil && !isZero(instr.High) {
			all.write.add(zero{}) // the slice may grow into its capacity
		}
	})
}

// assert evaluates x.(T).
func (f *frame) assert(instr *ssa.TypeAssert, x *node) {
	result, ok := withOK(f.node(instr), instr.CommaOk)
	wanted := instr.AssertedType
	methods, toInterface := wanted.Underlying().(*types.Interface)
	x.each(func(v value) {
		var matches value = truth(false)
		switch v := v.(type) {
		case box:
			switch {
			case IsGeneric(wanted) || IsGeneric(v.typ):
				matches = unknown
			case toInterface:
				matches = truth(types.Implements(v.typ, methods))
			default:
				matches = truth(types.Identical(v.typ, wanted))
			}
			if canBe(matches, true) && toInterface && !isTypeParam(wanted) {
				result.add(v)
			} else if canBe(matches, true) {
				v.content.flowTo(result)
			}
		case zero:
		default:
			matches = unknown
			f.assertForeign(v, wanted, result)
		}
		ok.add(matches)
		if instr.CommaOk && canBe(matches, false) {
			result.add(zero{})
		}
	})
}
