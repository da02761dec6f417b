package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// A spelling is a name of an enumeration, at the place where the program spells it out.
type spelling struct {
	pos         token.Pos
	name        string
	enumeration *enumeration
}

// A nameUse is something that the program does with a spelling.
type nameUse struct {
	spelling
	role  role
	param *param // that it is in or is compared with; nil if there is none
}

// A role is how far a name is seen to get. Each spelling is judged by its furthest.
type role uint8

const (
	declared   role = iota // an SDK that is checked alone has a constant for it
	mentioned              // it has an enumeration's type
	compared               // with another name
	stored                 // in a message
	sent                   // in a message that is encoded, or that goes where it may be
	configured             // in a command for an object that AddX makes, whose pins Apply checks
)

// findNames sets the program's names, and the places from which it gets others.
func (p *Program) findNames() {
	t := p.traceNames(p.everything)
	furthest := map[token.Pos]role{}
	for _, use := range t.uses {
		furthest[use.pos] = max(furthest[use.pos], min(use.role, sent))
	}
	p.names = slices.DeleteFunc(t.uses, func(use nameUse) bool {
		unsent := use.role <= mentioned
		return use.role < furthest[use.pos] || unsent && (t.pieces[use.pos] || !p.source.isChecked(use.pos))
	})
	p.firstUses = t.found
	p.findUnchecked(t)
}

// A nameTrace is where the names go in one run.
type nameTrace struct {
	*Program
	run    *flow.Run
	uses   []nameUse
	found  map[nameUse]site
	pieces map[token.Pos]bool // the spellings that are joined to another string

	arrivals []arrival
	unknown  map[*param]bool // can be given a string of no known origin
}

// An arrival is a string from run time that gets into a command.
type arrival struct {
	site
	enumeration *enumeration
}

func (p *Program) traceNames(run *flow.Run) *nameTrace {
	t := &nameTrace{
		Program: p, run: run, found: map[nameUse]site{}, pieces: map[token.Pos]bool{},
		unknown: map[*param]bool{},
	}
	var operands []*ssa.Value
	for block := range run.Reached() {
		converts := expressions(block)
		for _, instr := range block {
			t.visit(instr, converts[instr])
			operands = instr.Operands(operands[:0])
			for _, operand := range operands {
				switch (*operand).(type) {
				case *ssa.Const, *ssa.ChangeType:
					t.add(instr, *operand, mentioned, nil)
				}
			}
		}
	}
	return t
}

func (t *nameTrace) visit(instr ssa.Instruction, converts ast.Expr) {
	switch instr := instr.(type) {
	case *ssa.BinOp:
		if instr.Op == token.ADD {
			t.addPieces(instr)
		} else {
			t.add(instr, instr.X, compared, t.paramIn(instr.Y))
			t.add(instr, instr.Y, compared, t.paramIn(instr.X))
		}
	case *ssa.Store:
		if p := t.paramIn(instr.Addr); p != nil {
			t.add(instr, instr.Val, stored, p)
		}
	case *ssa.MakeInterface:
		if converts != nil && matters(t.run, instr) {
			t.addFields(site{pos: converts.Pos(), instr: instr}, instr.X, t.roleOfBoxed(instr))
		}
	case ssa.CallInstruction:
		call := instr.Common()
		if fn := flow.Callee(call); fn != nil && len(t.catalog.operationsFor(fn)) > 0 {
			for _, arg := range call.Args {
				t.addFields(site{pos: call.Pos(), instr: instr}, arg, roleIn(fn))
			}
		}
	}
}

// roleIn returns the role of the names that an SDK's method, or one of the connection's, is given.
func roleIn(fn *types.Func) role {
	if fn != nil && strings.HasPrefix(fn.Name(), "Add") {
		return configured
	}
	return sent
}

// roleOfBoxed is roleIn for a message that becomes an interface. An object that is made so is not one of AddX.
func (t *nameTrace) roleOfBoxed(instr *ssa.MakeInterface) role {
	r := sent
	if m := t.catalog.messageOf(instr.X.Type()); m != nil && !strings.HasPrefix(m.decl.Name(), "config_") {
		for _, taker := range t.run.Fate(instr).Takers {
			r = max(r, roleIn(taker))
		}
	}
	return r
}

// paramIn returns the parameter whose field v is, loads or is the address of, or nil.
func (t *nameTrace) paramIn(v ssa.Value) *param {
	var owner types.Type
	var index int
	switch v := v.(type) {
	case *ssa.UnOp:
		return t.paramIn(v.X)
	case *ssa.Field:
		owner, index = v.X.Type(), v.Field
	case *ssa.FieldAddr:
		owner, index = flow.Deref(v.X.Type().Underlying()), v.Field
	default:
		return nil
	}
	if fields, ok := owner.Underlying().(*types.Struct); ok {
		return t.catalog.params[fields.Field(index)]
	}
	return nil
}

// add records the names that an operand can be, if it has an enumeration's type.
func (t *nameTrace) add(instr ssa.Instruction, v ssa.Value, r role, p *param) {
	if enum := t.catalog.enumerations[typeName(v.Type())]; enum != nil {
		t.addTexts(t.run.Texts(instr, v), enum, r, p, site{pos: instr.Pos(), instr: instr})
	}
}

// addFields records the names in the messages that an operand holds.
func (t *nameTrace) addFields(at site, v ssa.Value, r role) {
	if !t.holdsName(v.Type()) {
		return
	}
	t.run.Fields(at.instr, v, t.holdsName, func(field *types.Var, texts []flow.Text) {
		if p := t.catalog.params[field]; p != nil {
			t.addTexts(texts, p.enumeration, r, p, at)
		}
	})
}

func (t *nameTrace) addTexts(texts []flow.Text, enum *enumeration, r role, p *param, at site) {
	for _, text := range texts {
		use := nameUse{spelling{text.Pos, text.Value, enum}, r, p}
		switch at.origin = text.Pos; {
		case !text.Known && r >= sent && isCommand(p):
			t.arrivals = append(t.arrivals, arrival{at, enum})
			t.unknown[p] = t.unknown[p] || !text.Pos.IsValid()
		case text.Value == "" || !text.Pos.IsValid() || t.found[use].instr != nil:
		case !text.Guessed || enum.constants[text.Value] != nil ||
			enum.namesHardware() && hardwareName.MatchString(text.Value):
			t.uses, t.found[use] = append(t.uses, use), at
		}
	}
}

// hardwareName is the form of a pin's or a bus's name: PA5, P1.23, gpiochip0/gpio2, spi1a.
// A library is also given formats, keys and labels, which are not taken for its result.
var hardwareName = regexp.MustCompile(`^(P[A-Z]?\d+(\.\d+)?|(gpiochip\d+/)?gpio\d+|analog\d+|pwmchip\d+/pwm\d+|` +
	`(spi|spidev|i2c\.?|sercom|ssp|usart)\d(\w|\.\d)*)$`)

// nameFilter returns a function that reports whether a string is like a name of any
// enumeration, but for its case and for prefixes such as "^!".
func (c *catalog) nameFilter() func(string) bool {
	answers := map[string]bool{}
	for _, enum := range c.enumerations {
		for name := range enum.constants {
			answers[strings.ToLower(name)] = true
		}
	}
	return func(s string) bool {
		answer, known := answers[s]
		if !known {
			bare := strings.ToLower(strings.TrimFunc(s, notInIdentifier))
			answer = answers[bare] || hardwareName.MatchString(bare) || hardwareName.MatchString(strings.ToUpper(bare))
			answers[s] = answer
		}
		return answer
	}
}

func (t *nameTrace) addPieces(sum *ssa.BinOp) {
	if t.catalog.enumerations[typeName(sum.Type())] == nil {
		return
	}
	for _, piece := range slices.Concat(t.run.Texts(sum, sum.X), t.run.Texts(sum, sum.Y)) {
		t.pieces[piece.Pos] = true
	}
}

// findUnchecked gives each source of run-time names a place, in the user's module if it can.
func (p *Program) findUnchecked(t *nameTrace) {
	for _, a := range t.arrivals {
		if p.source.isOwn(a.origin) {
			a.site = site{pos: a.origin}
		}
		if !p.source.inDevice(a.origin) { // a device takes some from the firmware itself
			p.unchecked = append(p.unchecked, unchecked{a.site, Problem{
				Cause: NameUnchecked, Name: a.enumeration.name, Text: "not checked, as it can be set at run time",
			}})
		}
	}
}
