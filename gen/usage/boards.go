package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// The flow analysis takes every board to run the firmware in question. A program with
// two boards may meet two firmwares, and then one's Has says nothing of the other. This
// file takes a guard away again where a function shows that it is about another board.

// findMisguarded finds the calls that only another board's Has keeps from running, and
// lets the functions that they call run after all.
func (k *checker) findMisguarded() {
	run, seen := k.run, map[*ssa.Function]bool{}
	for grown := true; grown; {
		var callees []*ssa.Function
		for block := range run.Reached() {
			if fn := block[0].Parent(); !seen[fn] {
				seen[fn] = true
				callees = append(callees, k.misguardedIn(fn)...)
			}
		}
		for _, fn := range callees {
			run.Call(fn)
		}
		grown = len(callees) > 0
	}
}

// misguardedIn marks the misguarded instructions of one function, and returns what they call.
func (k *checker) misguardedIn(fn *ssa.Function) (callees []*ssa.Function) {
	for _, b := range fn.Blocks {
		for _, instr := range b.Instrs {
			used := k.boardsGivenTo(instr)
			if used != nil && !k.run.Reaches(instr) && k.everything.Reaches(instr) && k.onlyOthersDecide(b, used) {
				callees = append(callees, k.markMisguarded(instr)...)
			}
		}
	}
	return callees
}

// markMisguarded marks a call and the conversions of its arguments, and returns what it calls.
func (k *checker) markMisguarded(instr ssa.Instruction) (callees []*ssa.Function) {
	k.misguarded[instr] = true
	for _, operand := range instr.Operands(nil) {
		switch v := (*operand).(type) {
		case *ssa.MakeInterface:
			k.misguarded[v] = true
		case *ssa.Function:
			callees = append(callees, v)
			result, _ := instr.(ssa.Value)
			for _, ref := range instr.Block().Instrs {
				if ref, ok := ref.(*ssa.DebugRef); ok && (ref.X == v || ref.X == result) {
					k.misguarded[ref] = true
				}
			}
		}
	}
	return callees
}

// onlyOthersDecide reports whether the last block that runs on the way to target asks other boards than
// those used, and no Has of theirs, further on, would keep the program from it.
func (k *checker) onlyOthersDecide(target *ssa.BasicBlock, used []board) bool {
	b := target
	for !k.run.Reaches(b.Instrs[0]) {
		next := b
		if b = b.Idom(); b == nil || !k.areOthers(k.boardsAskedIn(b), used) && k.hasForbids(b, next) {
			return false
		}
	}
	return k.areOthers(k.boardsAskedIn(b), used)
}

// hasForbids reports whether a block ends in a question to a board that may not lead to next on this firmware.
func (k *checker) hasForbids(b, next *ssa.BasicBlock) bool {
	if branch, ok := b.Instrs[len(b.Instrs)-1].(*ssa.If); ok {
		if call, ok := branch.Cond.(*ssa.Call); ok && k.catalog.isHas(flow.Callee(&call.Call)) {
			has, known := k.has(copied(call.Call.Args[len(call.Call.Args)-1]).Type())
			return known && (has && next == b.Succs[1] && len(next.Preds) == 1 || !has && next == b.Succs[0])
		}
		return len(k.boardsAskedIn(b)) > 0
	}
	return false
}

// A board is a value that holds a client or a connection, followed by each value that it is a part of.
type board []ssa.Value

// boardsAskedIn returns the boards that decide how a block ends.
func (k *checker) boardsAskedIn(b *ssa.BasicBlock) (boards []board) {
	run, last := k.run, b.Instrs[len(b.Instrs)-1]
	if run.Reaches(b.Instrs[0]) && !run.Reaches(last) { // it has a call that never returns
		after := slices.IndexFunc(b.Instrs, func(i ssa.Instruction) bool { return !run.Reaches(i) })
		return k.boardsGivenTo(b.Instrs[after-1])
	}
	seen := map[ssa.Value]bool{}
	var visit func(ssa.Value)
	visit = func(v ssa.Value) {
		if v = copied(v); seen[v] {
			return
		}
		seen[v] = true
		switch v := v.(type) {
		case *ssa.Call:
			boards = append(boards, k.boardsGivenTo(v)...)
		case *ssa.Field, *ssa.FieldAddr:
			boards = append(boards, boardOf(v))
		case *ssa.UnOp, *ssa.BinOp, *ssa.Phi, *ssa.Extract:
			for _, operand := range v.(ssa.Instruction).Operands(nil) {
				visit(*operand)
			}
		}
	}
	if branch, ok := last.(*ssa.If); ok {
		visit(branch.Cond)
	}
	return slices.DeleteFunc(boards, func(b board) bool {
		return !slices.ContainsFunc(b, func(v ssa.Value) bool { return k.holdsBoard(v.Type()) })
	})
}

// boardsGivenTo returns the boards that a call is passed, or that a closure captures.
func (k *checker) boardsGivenTo(instr ssa.Instruction) (boards []board) {
	switch instr.(type) {
	case ssa.CallInstruction, *ssa.MakeClosure:
		for _, operand := range instr.Operands(nil) {
			if v := *operand; v != nil && k.holdsBoard(v.Type()) && k.catalog.messageOf(v.Type()) == nil {
				boards = append(boards, boardOf(v))
			}
		}
	}
	return boards
}

func boardOf(v ssa.Value) (b board) {
	for v != nil {
		v = copied(v)
		b = append(b, v)
		v, _ = partOf(v)
	}
	return b
}

// partOf returns what v is a field or an element of, and the index of an element.
func partOf(v ssa.Value) (whole, index ssa.Value) {
	switch v := v.(type) {
	case *ssa.Field:
		return v.X, nil
	case *ssa.FieldAddr:
		return v.X, nil
	case *ssa.Index:
		return v.X, v.Index
	case *ssa.IndexAddr:
		return v.X, v.Index
	case *ssa.Lookup:
		return v.X, v.Index
	}
	return nil, nil
}

// copied follows a value back through all that keeps it the same board.
func copied(v ssa.Value) ssa.Value {
	const longest = 32 // a variable may be given itself
	for range longest {
		from := copiedFrom(v)
		if from == nil {
			break
		}
		v = from
	}
	return v
}

// keepsBoard has the functions whose result is of the same board as their first argument.
var keepsBoard = []string{bindFunc, "With", "Conn", "Config", "Binding", "Constants"}

func copiedFrom(v ssa.Value) ssa.Value {
	switch v := v.(type) {
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return v.X
		}
	case *ssa.MakeInterface, *ssa.ChangeInterface:
		return converted(v.(ssa.Instruction))
	case *ssa.Extract:
		if v.Index == 0 {
			return copiedFrom(v.Tuple)
		}
	case *ssa.Call:
		fn := flow.Callee(&v.Call)
		if fn == nil || !slices.Contains(keepsBoard, fn.Name()) {
			return nil
		}
		if v.Call.IsInvoke() {
			return v.Call.Value
		} else if len(v.Call.Args) > 0 {
			return v.Call.Args[0]
		}
	case *ssa.Alloc:
		var stored []ssa.Value
		for _, user := range *v.Referrers() {
			if store, ok := user.(*ssa.Store); ok && store.Addr == v {
				stored = append(stored, store.Val)
			}
		}
		if len(stored) == 1 {
			return stored[0]
		}
	}
	return nil
}

// areOthers reports whether each of the boards asked evidently differs from each that is used.
func (k *checker) areOthers(asked, used []board) bool {
	for _, a := range asked {
		for _, u := range used {
			differs := func(x ssa.Value) bool {
				return k.holdsBoard(x.Type()) &&
					slices.ContainsFunc(u, func(y ssa.Value) bool { return k.differ(x, y) })
			}
			if !slices.ContainsFunc(a, differs) {
				return false
			}
		}
	}
	return len(asked) > 0 && len(used) > 0
}

// differ reports whether a and b are two variables, two fields or two elements of one type.
func (k *checker) differ(a, b ssa.Value) bool {
	if a == b || !types.Identical(a.Type(), b.Type()) {
		return false
	}
	_, i := partOf(a)
	_, j := partOf(b)
	if i != nil && j != nil {
		return k.differ(copied(i), copied(j))
	}
	switch a := a.(type) {
	case *ssa.Const:
		b, ok := b.(*ssa.Const)
		return ok && k.everything.Strings.Value(a) != k.everything.Strings.Value(b)
	case *ssa.Field:
		b, ok := b.(*ssa.Field)
		return ok && a.Field != b.Field && types.Identical(a.X.Type(), b.X.Type())
	case *ssa.FieldAddr:
		b, ok := b.(*ssa.FieldAddr)
		return ok && a.Field != b.Field && types.Identical(a.X.Type(), b.X.Type())
	}
	return isVariable(a) && isVariable(b)
}

// isVariable reports whether v is a value that the function has a variable of its own for.
func isVariable(v ssa.Value) bool {
	switch v.(type) {
	case *ssa.Global, *ssa.Parameter, *ssa.FreeVar, *ssa.Alloc, *ssa.Phi:
		return true
	case *ssa.Call, *ssa.Extract, *ssa.BinOp:
		return slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
			switch user := user.(type) {
			case *ssa.DebugRef:
				_, named := user.Expr.(*ast.Ident)
				return named
			case *ssa.Store:
				_, local := user.Addr.(*ssa.Alloc)
				return local
			}
			return false
		})
	}
	return false
}
