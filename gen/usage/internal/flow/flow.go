// Package flow works out which code of a Go program can run, and which values can
// reach each place in it. Its answers may include too much, but never too little.
//
//	everything, err := flow.Explore(ctx, program) // the firmware may answer anything
//	onFirmware := everything.Assuming(firmware)   // it gives its own answers
//	guarded := everything.Reaches(instr) && !onFirmware.Reaches(instr)
//
// A run interprets the program's SSA on sets of values (value.go). Each expression and
// each piece of memory is a node that holds a set, and an instruction connects nodes, so
// that what is ever added to one is passed on to the next (graph.go, instruction.go). A
// block is evaluated only once its condition's set can lead to it, and a function once
// a call's set holds it (frame.go, call.go). So where Has can only be false, the code
// behind it adds nothing. Sets only grow, and the run ends when none does.
//
// Three things keep the sets small enough to decide conditions. A function gets a frame
// of nodes for each caller. A condition narrows the value that it tests (narrow.go). And
// the function that makes a variable sees its own stores in their order (variable.go,
// held.go). A set that grows large all the same is summarised (crowd.go).
//
// Code that is not read is taken to do all that its types allow (library.go), unless more
// is known of it (known.go). firmware.go answers the program's questions, refusal.go tells
// whether it copes with an error, entry.go starts it, and result.go has the outcome.
package flow

import (
	"context"
	"fmt"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/types/typeutil"
)

// A Program is what is to be analysed. Its SSA must be built in [Mode], from files
// that its Strings have marked.
type Program struct {
	SSA     *ssa.Program
	Strings *Strings

	// Starts are the functions that run by themselves, or that other modules can call.
	Starts []*ssa.Function
	// Shared are the variables that other modules, or the compiler, can set.
	Shared []*ssa.Global
	// Checked are the functions of which all code counts, even if nothing leads to it.
	// The function literals in them, and their instances, are checked too.
	Checked []*ssa.Function

	// MostSteps bounds the first run, which has the most to do. A step offers a value to a node.
	MostSteps int

	// Generated reports whether a function is an SDK's. Its body is then not read.
	Generated func(*types.Func) bool
	// InToolkit reports whether a package is one whose functions, when deferred, never
	// recover from a panic: the standard library's or the runtime's.
	InToolkit func(*types.Package) bool
	// IsHas reports whether a function that is not read asks the firmware about its
	// last argument.
	IsHas func(*types.Func) bool
	// ConstantOf returns the constant that an SDK's method reads, or nil.
	ConstantOf func(*types.Func) *Constant
	// ResemblesName reports whether a string is worth following through a library that may rewrite it.
	ResemblesName func(string) bool
	// NeedsConstructor reports whether the zero value of a struct is of no use to
	// another module, which then has only the values that the program makes.
	NeedsConstructor func(types.Type) bool
}

// Mode is how a program's SSA must be built.
const Mode = ssa.InstantiateGenerics | ssa.BareInits | ssa.GlobalDebug

// A survey is what all runs on one program share.
type survey struct {
	*Program
	checked   map[*ssa.Function]bool
	layouts   map[*ssa.Function]*layout
	declared  map[*ssa.Function]*variables // each package's variables, by its initialiser
	types     typeutil.Map                 // gives one of each set of identical types
	canonical map[types.Type]types.Type    // spares the hashing in types

	// The checked code that nothing leads to, whatever Has says. It is taken to run.
	assumedBlocks    map[*ssa.BasicBlock]bool
	assumedFunctions []*ssa.Function
	assumed          map[*ssa.Function]bool // the same functions

	wentOn, gaveUp map[ssa.CallInstruction]bool // after the refusal of a call
}

// A Run is the analysis of a program for one firmware, or for any. It is not safe
// for concurrent use.
type Run struct {
	*survey
	graph
	firmware *Firmware // nil for any
	demands  []*call

	frames    map[*ssa.Function][]*frame
	functions []*ssa.Function // that have a frame, in the order in which they got it
	contexts  map[callContext]*frame
	spent     int                     // the instructions in all frames but each function's first
	progress  map[*ssa.BasicBlock]int // how many of a block's instructions can run
	waits     []wait

	outside  *library // the program's own callers
	globals  map[*ssa.Global]address
	made     map[types.Type]*node    // the addresses of the variables of each struct type
	closures map[*ssa.Function]*node // the values made of each function literal
	recovery map[*ssa.Function]*node // signals that a function may recover from a panic
	panics   map[*ssa.Function]*node // the values with which a function, or one that it calls, can panic
	handed   *node                   // the interface values that libraries were given
	objects  map[address]*storage    // of the libraries' own types, which the program has allocated
	origins  map[token.Pos]*library  // of the strings that are only known at run time
	wrapped  map[types.Type]*node    // the errors that libraries were given
	nothing  *node                   // has no value
	fates    map[ssa.Instruction]*Fate
}

// Explore analyses a program for any firmware.
func Explore(ctx context.Context, p *Program) (*Run, error) {
	s := &survey{
		Program: p, checked: map[*ssa.Function]bool{}, canonical: map[types.Type]types.Type{},
		assumedBlocks: map[*ssa.BasicBlock]bool{}, assumed: map[*ssa.Function]bool{},
		wentOn: map[ssa.CallInstruction]bool{}, gaveUp: map[ssa.CallInstruction]bool{},
	}
	for _, fn := range p.Checked {
		s.checked[fn] = true
	}
	r := s.start(nil)
	r.abandoned = func() bool { return r.steps > p.MostSteps || ctx.Err() != nil }
	r.assumeTheRestRuns()
	if r.steps > p.MostSteps {
		return nil, fmt.Errorf("the program is too large to check: the analysis has used its %d steps, and has read "+
			"the most of package %s; name fewer packages, or move that one to a published module, which is not read",
			p.MostSteps, r.busiestPackage())
	}
	for _, fn := range r.functions {
		for _, f := range r.frames[fn] {
			f.judgeHandlers()
		}
	}
	r.abandoned = never
	return r, ctx.Err()
}

func (r *Run) busiestPackage() (busiest string) {
	sizes := map[string]int{}
	for _, fn := range r.functions {
		if sizes[pathOf(fn)] += len(r.frames[fn]) * r.layoutOf(fn).size; sizes[pathOf(fn)] > sizes[busiest] {
			busiest = pathOf(fn)
		}
	}
	return busiest
}

// Assuming analyses the program again, for one firmware.
func (r *Run) Assuming(firmware Firmware) *Run {
	run := r.start(&firmware)
	run.finish()
	return run
}

func never() bool { return false }

func (s *survey) start(firmware *Firmware) *Run {
	r := &Run{
		survey: s, firmware: firmware,
		graph:  graph{standIns: map[value]value{}, resemblesName: s.ResemblesName, abandoned: never},
		frames: map[*ssa.Function][]*frame{}, contexts: map[callContext]*frame{}, progress: map[*ssa.BasicBlock]int{},
		globals: map[*ssa.Global]address{},
	}
	r.handed, r.nothing = r.newExactNode(), &node{graph: &r.graph, fixed: true}
	r.enterProgram()
	return r
}

// A wait is a branch or a call that cannot go on until a node has a value.
type wait struct {
	on *node
	// proceed makes it go on as if the value could be anything.
	proceed func()
}

// finish runs until nothing changes. A branch or a call that still has no value then is taken to get any
// value, so that code is never judged unreachable only because a value is missing.
func (r *Run) finish() {
	for r.settle(); len(r.waits) > 0; r.settle() {
		waits := r.waits
		r.waits = nil
		for _, w := range waits {
			if len(w.on.values) == 0 {
				w.proceed()
			}
		}
	}
}

// one returns a single representative for all types that are identical.
func (s *survey) one(t types.Type) types.Type {
	found := s.canonical[t]
	if found == nil {
		if found, _ = s.types.At(t).(types.Type); found == nil {
			found = t
			s.types.Set(t, t)
		}
		s.canonical[t] = found
	}
	return found
}

// reads reports whether a function's body is analysed. The wrappers that SSA makes
// around a method are, even if the method is not.
func (s *survey) reads(fn *ssa.Function) bool {
	obj, declared := fn.Object().(*types.Func)
	return len(fn.Blocks) > 0 && (!declared || fn.Syntax() == nil || !s.Generated(obj.Origin()))
}

// Checks reports whether fn is part of the checked code.
func (s *survey) Checks(fn *ssa.Function) bool {
	for fn.Parent() != nil {
		fn = fn.Parent()
	}
	return s.checked[fn] || s.checked[fn.Origin()]
}
