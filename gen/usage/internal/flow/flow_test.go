package flow

import (
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/ssa"
)

// prelude declares functions with no bodies, which are therefore not read.
const prelude = `package main
type fits struct{}
type misfit struct{}
func has(any) bool
func see(string)
func input() bool
func line() string
func keep(any) any
func later(func())
`

// compile returns the program of some declarations, which starts at main.
func compile(t *testing.T, code string) *Program {
	t.Helper()
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "main.go", prelude+code, 0)
	if err != nil {
		t.Fatal(err)
	}
	info := &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
		Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}, Implicits: map[ast.Node]types.Object{},
		Selections: map[*ast.SelectorExpr]*types.Selection{}, Scopes: map[ast.Node]*types.Scope{},
	}
	checked, err := new(types.Config).Check("example.com/large", fset, []*ast.File{file}, info)
	if err != nil {
		t.Fatal(err)
	}
	p := &Program{
		SSA: ssa.NewProgram(fset, Mode), Strings: new(Strings), MostSteps: 10_000,
		Generated:        func(*types.Func) bool { return false },
		InToolkit:        func(*types.Package) bool { return true },
		IsHas:            func(fn *types.Func) bool { return fn != nil && fn.Name() == "has" },
		ConstantOf:       func(*types.Func) *Constant { return nil },
		ResemblesName:    func(s string) bool { return strings.HasPrefix(s, "P") },
		NeedsConstructor: func(types.Type) bool { return false },
	}
	p.Strings.Mark(info, file)
	pkg := p.SSA.CreatePackage(checked, []*ast.File{file}, info, false)
	pkg.Build()
	p.Starts = []*ssa.Function{pkg.Func("init"), pkg.Func("main")}
	return p
}

// seen returns the strings that can get to see: "?" for one from run time, and "~" before a guess.
func seen(r *Run) string {
	var all []string
	for block := range r.Reached() {
		for _, instr := range block {
			call, ok := instr.(*ssa.Call)
			if !ok || qualifiedName(Callee(&call.Call)) != "example.com/large.see" {
				continue
			}
			for _, text := range r.Texts(call, call.Call.Args[0]) {
				switch {
				case !text.Known:
					all = append(all, "?")
				case text.Guessed:
					all = append(all, "~"+text.Value)
				case text.Value != "":
					all = append(all, text.Value)
				}
			}
		}
	}
	slices.Sort(all)
	return strings.Join(slices.Compact(all), " ")
}

func TestValuesGetWhereTheyCanAndNoFurther(t *testing.T) {
	firmware := Firmware{Has: func(m types.Type) (has, known bool) { return strings.HasSuffix(m.String(), ".fits"), true }}
	for _, c := range []struct{ name, main, others, anywhere, onFirmware string }{
		{"Has decides a branch", `if has(misfit{}) { see("a") } else if has(fits{}) { see("b") }`, "", "a b", "b"},
		{"input does not", `if input() { see("a") } else { see("b") }`, "", "a b", "a b"},
		{"a call may never return", `need(); see("a")`, `func need() { if !has(misfit{}) { panic(0) } }`, "a", ""},
		{"unless it recovers", `need(); see("a")`, `func need() { defer func() { recover() }(); if !has(misfit{}) { panic(0) } }`, "a", "a"},
		{"each caller has its own answer", `same("a"); see(same("b"))`, `func same(s string) string { return s }`, "b", "b"},
		{"recursion ends", `see(grow("a"))`, `func grow(s string) string { if input() { return grow(s) }; return s }`, "a", "a"},
		{"a condition narrows", `for _, s := range []string{"a", "none"} { if s != "none" { see(s) } }`, "", "a", "a"},
		{"a store replaces", `var v struct{ s string }; v.s = "a"; v.s = "b"; see(v.s)`, "", "b", "b"},
		{"other functions only add", `v := "a"; set(&v); see(v)`, `func set(p *string) { *p = "b" }`, "a b", "a b"},
		{"a field carries a guard", `d := &dev{has(misfit{})}; d.run()`,
			`type dev struct{ ok bool }; func (d *dev) run() { if d.ok { see("a") } }`, "a", ""},
		{"an interface calls what it holds", `var r interface{ run() } = a{}; if has(misfit{}) { r = b{} }; r.run()`,
			`type a struct{}; type b struct{}; func (a) run() { see("a") }; func (b) run() { see("b") }`, "a b", "a"},
		{"a channel passes values", `c := make(chan string); go func() { c <- "a" }(); see(<-c)`, "", "a", "a"},
		{"a map keeps its keys apart", `m := map[string]string{"x": "a", "y": "b"}; see(m["x"])`, "", "a", "a"},
		{"an unknown key finds all", `m := map[string]string{"x": "a", "y": "b"}; see(m[line()])`, "", "a b", "a b"},
		{"a literal has its keys", `m := map[string]int{"x": 1}; if _, ok := m["x"]; !ok { see("a") }`, "", "", ""},
		{"until one is deleted", `m := map[string]int{"x": 1}; clear(m); if _, ok := m["x"]; !ok { see("a") }`, "", "a", "a"},
		{"a nil map has none", `var m map[string]int; if _, ok := m["x"]; !ok { see("a") }`, "", "a", "a"},
		{"strings are joined", `p := "P"; if input() { p = "Q" }; see(p + "1")`, "", "P1 Q1", "P1 Q1"},
		{"a slice of one is a guess", `p := "!PA1"; see(p[1:])`, "", "? ~PA1", "? ~PA1"},
		{"a library gives back", `see(keep("a").(string))`, "", "? a", "? a"},
		{"a library calls back", `later(func() { see("a") })`, "", "a", "a"},
		{"what nothing calls does not run", ``, `func idle() { see("a") }`, "", ""},
	} {
		everything, err := Explore(t.Context(), compile(t, "func main() {"+c.main+"}\n"+c.others))
		if err != nil {
			t.Fatal(err)
		}
		if got := seen(everything); got != c.anywhere {
			t.Errorf("%s: on any firmware got %q, want %q", c.name, got, c.anywhere)
		}
		if got := seen(everything.Assuming(firmware)); got != c.onFirmware {
			t.Errorf("%s: on one firmware got %q, want %q", c.name, got, c.onFirmware)
		}
	}
}

func TestCheckedCodeCountsThoughNothingCallsIt(t *testing.T) {
	p := compile(t, `func main() {}; func idle() { if false { see("a") } }`)
	p.Checked = []*ssa.Function{p.Starts[1].Pkg.Func("idle")}
	if everything, err := Explore(t.Context(), p); err != nil || seen(everything) != "a" {
		t.Errorf("got %v", err)
	}
}

func TestACrowdedSetKeepsItsNames(t *testing.T) {
	list := strings.Repeat(`"label", `, 3*crowded) + `"PA1"`
	everything, err := Explore(t.Context(), compile(t, `func main() { for _, s := range []string{`+list+`} { see(s) } }`))
	if got := seen(everything); err != nil || got != "? PA1 label" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWorkPastTheBoundNamesThePackage(t *testing.T) {
	var code strings.Builder
	code.WriteString("var pin string\nfunc main() {\n")
	for i := range 200 { // each name gets to each load
		fmt.Fprintf(&code, "pin = \"P%d\"; see(pin)\n", i)
	}
	_, err := Explore(t.Context(), compile(t, code.String()+"}"))
	if err == nil || !strings.Contains(err.Error(), "package example.com/large") {
		t.Errorf("got %v", err)
	}
}

func TestExploringEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Explore(ctx, compile(t, "func main() {}")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
