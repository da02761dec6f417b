package read

import (
	"context"
	"go/build/constraint"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/internal/yamlread"
)

const (
	stockBoards  = plan.Core + "/board/"
	defaultBoard = stockBoards + plan.Process
	mostPins     = 1 << 12 // of one board
)

// boardFacts are the constants that a host needs of every board.
var boardFacts = []string{"CLOCK_FREQ", "MCU", "RECEIVE_WINDOW"}

func boardMarks(root *index) marks {
	all := root.all(directive.Board)
	for _, d := range root.decls {
		all = append(all, d.all(directive.Board)...)
	}
	return all
}

// addBoards adds the process, and then the boards that the firmware lists, by name.
func (r *reader) addBoards(ctx context.Context, root *index, constants namespace) {
	wanted := map[string]token.Pos{}
	for _, m := range boardMarks(root) {
		for name := range strings.FieldsSeq(strings.ReplaceAll(strings.Join(m.Words, " "), ",", " ")) {
			if path := r.findBoard(ctx, name, m); path != "" {
				wanted[path] = m.pos
			}
		}
	}
	delete(wanted, defaultBoard)
	at := root.Types.Scope().Lookup(r.plan.Type).Pos()
	if err := r.Missing(defaultBoard); err != nil {
		r.failf(at, "cannot read %s, which a vendor directory has only if something imports it: %v", defaultBoard, err)
		return
	}
	names, tags := r.namespace("board"), r.namespace("board's tag")
	names.claim(plan.Process, at)
	r.plan.Boards = append(r.plan.Boards, r.board(defaultBoard, constants))
	for _, path := range sortedKeys(wanted) {
		b := r.board(path, constants)
		if expr, err := constraint.Parse("//go:build " + b.Tag); err != nil || strings.ContainsAny(expr.String(), "! ") {
			r.failf(wanted[path], "the board %s needs the build tag that selects it, as in //kgen:chip tag=pico", b.Name)
		} else if names.claim(b.Name, wanted[path]) && tags.claim(b.Tag, wanted[path]) {
			r.plan.Boards = append(r.plan.Boards, b)
		}
		for _, d := range r.index(path).decls {
			if _, isConstant := d.obj.(*types.Const); isConstant {
				r.reach(d) // for the board's own reasons
			}
		}
	}
}

// findBoard returns the import path of a board, or "" after a fault. One of kgen's goes by its
// directory, its tag or its MCU, and any other by its path.
func (r *reader) findBoard(ctx context.Context, name string, m *mark) string {
	if strings.Contains(name, "/") && !strings.Contains(name, "...") && !strings.Contains(name, "=") && name[0] != '-' {
		paths, err := r.List(ctx, name)
		if err == nil && len(paths) == 1 {
			if err = r.Missing(paths[0]); err == nil && r.index(paths[0]).get(directive.Chip) != nil {
				return paths[0]
			}
		}
		if err != nil {
			r.failf(m.pos, "%v: %v", m, err)
		} else {
			r.failf(m.pos, "%v: %.80s is no board: no file that go test builds has //kgen:chip in its package's comment", m, name)
		}
		return ""
	}
	if r.Missing(stockBoards+name) == nil && r.index(stockBoards+name).get(directive.Chip) != nil {
		return stockBoards + name
	}
	var known []string
	for _, path := range r.Paths() {
		short, ok := strings.CutPrefix(path, stockBoards)
		if !ok || r.index(path).get(directive.Chip) == nil {
			continue
		}
		b := r.board(path, r.namespace("constant"))
		if name == b.Tag || slices.ContainsFunc(b.Constants, func(c plan.Constant) bool { return c.Name == "MCU" && c.JSON == strconv.Quote(name) }) {
			return path
		}
		known = append(known, short)
	}
	r.failf(m.pos, "%v: there is no board %.80q%s", m, name, yamlread.Choices(name, "boards", known))
	return ""
}

// board reads a board's package, whose constants must not have the names of the firmware's.
func (r *reader) board(importPath string, constants namespace) *plan.Board {
	x := r.index(importPath)
	chip := x.get(directive.Chip)
	constants.first = maps.Clone(constants.first)
	b := &plan.Board{Name: strings.ToLower(x.Types.Name()), Tag: chip.Options["tag"], Constants: r.constants(x, constants)}
	for _, fact := range boardFacts {
		if !slices.ContainsFunc(b.Constants, func(c plan.Constant) bool { return c.Name == fact }) {
			r.failf(chip.pos, "a board must declare %s, with //kgen:constant", fact)
		}
	}
	names := r.namespace("pin")
	for _, m := range x.all(directive.Pins) {
		for _, word := range m.Words {
			entry, all := pinRange(word)
			if all == nil || len(names.first)+len(all) > mostPins {
				r.failf(m.pos, "%v: want NAME=NUMBER, or a range such as PA0..PA7=0, and at most %d pins; got %.40q", m, mostPins, word)
			} else if !slices.ContainsFunc(all, func(name string) bool { return !names.claim(name, m.pos) }) {
				b.Pins = append(b.Pins, entry)
			}
		}
	}
	return b
}

var (
	onePin   = lazyre.New(`^([A-Za-z][\w./]*)=(\d{1,9})$`)
	manyPins = lazyre.New(`^([A-Za-z][\w./]*?)(0|[1-9]\d{0,3})\.\.([A-Za-z][\w./]*?)(\d{1,4})=(\d{1,9})$`)
)

// pinRange reads a word of //kgen:pins, and returns its names, or nil if it is malformed.
func pinRange(word string) (entry plan.Entry, names []string) {
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // the patterns allow only what fits
		return n
	}
	if m := manyPins().FindStringSubmatch(word); m != nil && m[1] == m[3] {
		for n := number(m[2]); n <= number(m[4]); n++ {
			names = append(names, m[1]+strconv.Itoa(n))
		}
		return plan.Entry{Name: m[1] + m[2], Value: int64(number(m[5])), Count: len(names)}, names
	}
	if m := onePin().FindStringSubmatch(word); m != nil && !strings.Contains(word, "..") {
		return plan.Entry{Name: m[1], Value: int64(number(m[2]))}, m[1:2]
	}
	return plan.Entry{}, nil
}
