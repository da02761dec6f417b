package static

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// hole stands in a value's text for what is known only at run time.
const hole = "\x00"

// Limits on the work for one argument. Past them, its value is unknown.
const (
	maxValues = 32
	maxSteps  = 2000
	maxText   = 4096
)

// A value is one string that an expression may be.
type value struct {
	text   string
	guards []guard // under which it is chosen
	rows   []row   // of the tables that loops take it from
	passed *call   // the call of a wrapper that it is an argument of, if any
}

var unknown = []value{{text: hole}}

// An evaluator works out the strings that one argument may be.
type evaluator struct {
	program *Program
	// fill is whether to work out what %, format and f-strings put into a string.
	fill   bool
	steps  int
	active []position // of the bindings that are being evaluated
	// handedOn is whether a value is a parameter of one of the host's methods, whose callers are read for themselves.
	handedOn bool
}

// values returns nothing for what adds no format of its own, as None does.
func (ev *evaluator) values(e expr, at site) []value {
	if ev.steps++; ev.steps > maxSteps {
		return unknown
	}
	e = e.bare()
	if yes, condition, no, ok := e.conditional(); ok {
		taken := guard{condition: condition, site: &at, want: true}
		return append(under(ev.values(yes, at), taken), under(ev.values(no, at), taken.not())...)
	}
	if terms := e.split("+"); len(terms) > 1 {
		sum := []value{{}}
		for _, term := range terms {
			sum = concat(sum, ev.values(term, at))
		}
		return sum
	}
	if operands := e.split("%"); len(operands) > 1 {
		values := ev.values(operands[0], at)
		for _, operand := range operands[1:] {
			values = ev.interpolate(values, percentField, operand.bare().split(","), at)
		}
		return values
	}
	if receiver, name, args, ok := e.called(); ok && name == "format" {
		return ev.interpolate(ev.values(receiver, at), braceField, args, at)
	}
	if whole, ok := e.firstWordOf(); ok {
		values := under(ev.values(whole, at))
		for i := range values {
			values[i].text, _, _ = strings.Cut(values[i].text, " ")
		}
		return values
	}
	if receiver, name, args, ok := e.called(); ok && name == "join" {
		return ev.join(receiver, args.find(0, ""), at)
	}
	if _, _, ok := e.subscript(); ok {
		return ev.element(e, at)
	}
	switch {
	case e.isOneOf("None"):
		return nil
	case e.path() != "":
		return ev.variable(e.path(), at)
	case len(e) == 0 || slices.ContainsFunc(e, func(t token) bool { return t.kind != literal }):
		return unknown
	}
	sum := []value{{}}
	for _, t := range e {
		for _, p := range t.pieces() {
			if sum = concat(sum, []value{{text: p.text}}); p.field != nil {
				sum = concat(sum, ev.filling(p.field, at))
			}
		}
	}
	return sum
}

func (ev *evaluator) filling(e expr, at site) []value {
	if ev.fill {
		if values := ev.values(e, at); values != nil {
			return values
		}
	}
	return unknown
}

var (
	percentField = regexp.MustCompile(`%%|%(\([^)]*\))?[-#0 +]*\d*(\.\d+)?[hlL]?[a-zA-Z]`)
	braceField   = regexp.MustCompile(`{{|}}|{[^{}]*}`)
)

// interpolate puts arguments into the fields of templates, for % or for format.
func (ev *evaluator) interpolate(templates []value, field *regexp.Regexp, args arguments, at site) []value {
	var all []value
	for _, template := range templates {
		text, done, next := template.text, 0, 0
		template.text = ""
		sum := []value{template}
		for _, span := range field.FindAllStringIndex(text, -1) {
			sum = concat(sum, []value{{text: text[done:span[0]]}})
			done = span[1]
			switch spec := text[span[0]:span[1]]; spec {
			case "%%", "{{", "}}":
				sum = concat(sum, []value{{text: spec[:1]}})
				continue
			case "%s", "{}":
				sum = concat(sum, ev.filling(args.find(next, ""), at))
			default:
				name := strings.Trim(spec, "{}")
				index, err := strconv.Atoi(name)
				if err != nil {
					index = -1
				}
				sum = concat(sum, ev.filling(args.find(index, name), at))
			}
			next++
		}
		all = append(all, concat(sum, []value{{text: text[done:]}})...)
	}
	return all
}

func (ev *evaluator) variable(path string, at site) []value {
	bindings, function := ev.program.reaching(path, at)
	if slices.ContainsFunc(bindings, func(b *binding) bool { return b.extends }) {
		return unknown
	}
	var values []value
	for _, b := range slices.Backward(bindings) {
		if slices.Contains(ev.active, b.position) { // as in self.text = self.text % bus
			continue
		}
		ev.active = append(ev.active, b.position)
		values = append(values, under(ev.values(b.value, b.site), b.guards...)...)
		ev.active = ev.active[:len(ev.active)-1]
	}
	switch {
	case function != nil:
		return append(values, ev.parameter(function, path)...)
	case !slices.ContainsFunc(bindings, func(b *binding) bool { return !b.value.isOneOf("None") }):
		return unknown // something that is not seen here must set it
	}
	return values
}

// parameter returns what the callers of a function pass for one of its parameters.
func (ev *evaluator) parameter(f *function, name string) []value {
	if hostMethods[f.name] != nil {
		ev.handedOn = true
		return nil
	}
	callers := ev.program.callers(f)
	if len(callers) == 0 {
		return unknown
	}
	index := f.param(name)
	param := f.params[index]
	if f.class != "" && f.params[0].startsWith("self", "cls") {
		index--
	}
	var values []value
	for _, c := range callers {
		arg, at := c.args.find(index, name), c.site
		if equals := param.index("="); arg == nil && equals > 0 {
			arg, at = param[equals+1:], f.site
		}
		for _, v := range under(ev.values(arg, at), c.guards...) {
			if v.passed == nil {
				v.passed = c
			}
			values = append(values, v)
		}
	}
	return values
}

func under(values []value, guards ...guard) []value {
	values = slices.Clone(values)
	for i := range values {
		values[i].guards = slices.Concat(values[i].guards, guards)
	}
	return values
}

// concat returns each of the left values followed by each of the right.
func concat(left, right []value) []value {
	var values []value
	for _, l := range left {
		for _, r := range right {
			if rowsConflict(l.rows, r.rows) {
				continue
			}
			if len(l.text)+len(r.text) > maxText || len(values) == maxValues {
				return unknown
			}
			if r.passed == nil {
				r.passed = l.passed
			}
			values = append(values, value{
				text: l.text + r.text, guards: slices.Concat(l.guards, r.guards), rows: slices.Concat(l.rows, r.rows),
				passed: r.passed,
			})
		}
	}
	return values
}
