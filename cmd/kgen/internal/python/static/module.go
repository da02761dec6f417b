package static

import "slices"

// A module is what matters of one file: its calls, and the assignments that their arguments may come from.
type module struct {
	file     string
	calls    []*call
	bindings map[string][]*binding // by variable, or by "." and attribute
	callsOf  map[string][]*call    // by the name that is called
	defined  map[string]int        // how many functions are called by each name
	classes  map[string]expr       // their bases, by name
	imports  map[string]origin     // by the name that they have here
	changed  map[string]bool       // the names of the tables that are added to
	mentions map[string]int        // how often each word occurs
}

type function struct {
	name   string
	class  string // that it is a method of
	params []expr
	site   site // of its definition
}

// A site is a place in a module, with all that encloses it.
type site struct {
	module *module
	position
	statement position // where the statement starts that the place is in
	class     string
	function  *function    // nil outside any
	within    []*statement // the clauses around it, outermost first
	guards    []guard
	optional  bool
}

func (s site) guarded(guards ...guard) site {
	s.guards = append(slices.Clip(s.guards), guards...)
	return s
}

// A call is of a function or a method, which is known only by its name.
type call struct {
	site
	name   string
	args   arguments
	method bool
}

// A binding gives a variable a value. The value is nil if it is not one expression, as after "with ... as".
type binding struct {
	site
	value   expr
	extends bool // as += does
	inline  bool // whether it is of a comprehension, and so holds only in its own statement
}

func readModule(file string, lines []line) *module {
	m := &module{
		file: file, bindings: map[string][]*binding{}, classes: map[string]expr{},
		callsOf: map[string][]*call{}, defined: map[string]int{},
		imports: map[string]origin{}, changed: map[string]bool{}, mentions: map[string]int{},
	}
	block, _ := nest(lines, -1)
	m.block(block, site{module: m})
	m.resolveAliases()
	for _, c := range m.calls {
		m.callsOf[c.name] = append(m.callsOf[c.name], c)
	}
	return m
}

func (m *module) block(block []*statement, at site) {
	var untaken []guard // the earlier clauses of this if statement were not taken
	var attempt *attempt
	for i, s := range block {
		if len(s.head) == 0 {
			continue
		}
		if !s.head.startsWith("elif", "else") {
			untaken = nil
		}
		if !s.head.startsWith("except", "else") {
			attempt = nil
		}
		here := at.guarded(untaken...)
		here.position, here.optional = s.head[0].position, at.optional || s.optional
		here.statement = here.position
		inside := here
		inside.within = append(slices.Clip(at.within), s)

		switch {
		case s.head.startsWith("def", "class") && len(s.head) > 1:
			m.mentions[s.head[1].text]++
			m.expression(s.head[2:], here)
			m.block(s.body, m.define(s, inside))
			continue
		case s.head.startsWith("if", "elif"):
			taken := guard{condition: s.head[1:], site: new(here), want: true}
			inside, untaken = inside.guarded(taken), append(untaken, taken.not())
			// A branch that ends in raise is no guard, since the program cannot do
			// without the code after it.
			if s.head.startsWith("if") && s.endsWith("return", "continue", "break") {
				at = at.guarded(taken.not())
			}
		case s.head.startsWith("try"):
			attempt = newAttempt(block[i+1:])
			inside = inside.guarded(guard{attempt: attempt, want: true})
		case attempt != nil:
			inside = inside.guarded(guard{attempt: attempt, want: s.head.startsWith("else")})
		}
		m.bind(s.head, here)
		m.expression(s.head, here)
		before := len(m.calls)
		m.block(s.body, inside)
		if attempt != nil && s.head.startsWith("try") {
			attempt.calls = m.calls[before:len(m.calls):len(m.calls)]
		}
	}
}

// define notes a function or a class, and returns the site of its body.
func (m *module) define(s *statement, inside site) site {
	name, list := s.head[1].text, expr(nil)
	if i := slices.IndexFunc(s.head, token.isParens); i >= 0 {
		list = s.head[i].inner()
	}
	if s.head.startsWith("class") {
		m.classes[name] = list
		inside.class, inside.function = name, nil
		return inside
	}
	f := &function{name: name, params: list.split(","), site: inside}
	if inside.function == nil {
		f.class = inside.class
	}
	m.defined[f.calledAs()]++
	inside.function = f
	// A function runs when it is called, which need not be inside the try statement that defines it.
	inside.guards = slices.DeleteFunc(slices.Clone(inside.guards), func(g guard) bool { return g.attempt != nil })
	return inside
}

// expression notes the calls in e, and the host's methods that it takes without calling them.
func (m *module) expression(e expr, at site) {
	m.bindComprehension(e, at)
	for _, part := range e.split(",") {
		if yes, condition, no, ok := part.conditional(); ok {
			taken := guard{condition: condition, site: new(at), want: true}
			m.logical(condition, at)
			m.logical(yes, at.guarded(taken))
			m.logical(no, at.guarded(taken.not()))
		} else {
			m.logical(part, at)
		}
	}
}

// logical notes the operands of "or" and "and", each of which runs only if those before it decide nothing.
func (m *module) logical(e expr, at site) {
	if e.index("or") < 0 && e.index("and") < 0 {
		m.operands(e, at)
		return
	}
	for _, alternative := range e.split("or") {
		next, here := at, new(at)
		for _, operand := range alternative.split("and") {
			m.operands(operand, next)
			next = next.guarded(guard{condition: operand.afterPrefix(), site: here, want: true})
		}
		at = at.guarded(guard{condition: alternative.afterPrefix(), site: here, want: false})
	}
}

func (m *module) operands(e expr, at site) {
	for i, t := range e {
		m.expression(t.inner(), at)
		for _, p := range t.pieces() {
			m.expression(p.field, at)
		}
		if t.kind != word {
			continue
		}
		m.mentions[t.text]++
		c := call{site: at, name: t.text, method: i > 0 && e[i-1].is(".")}
		c.position = t.position
		switch next := e[i+1:]; {
		case len(next) > 0 && next[0].isParens():
			c.args = next[0].inner().split(",")
			if name := c.args.find(1, "").constant(); c.name == "getattr" && hostMethods[name] != nil {
				c.name, c.args = name, nil
			}
			if c.method && i > 1 && slices.Contains(changers, c.name) {
				m.changed[e[i-2].text] = true
			}
			if c.method && c.name == "send" && e[:i-1].endsInSerial() {
				c.name = serialSend
			}
			m.calls = append(m.calls, new(c))
		case c.method && hostMethods[c.name] != nil && !next.startsWith("=", "."):
			m.calls = append(m.calls, new(c))
		}
	}
}

// constant returns the text of a plain string, or nothing.
func (e expr) constant() string {
	if len(e) != 1 || len(e[0].pieces()) != 1 {
		return ""
	}
	return e[0].pieces()[0].text
}
