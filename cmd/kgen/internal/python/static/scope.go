package static

import (
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// An origin is where an imported name comes from.
type origin struct{ module, name string }

// bind notes what a statement assigns or imports.
func (m *module) bind(head expr, at site) {
	if in := head.index("in"); head.startsWith("for") && in > 0 {
		m.assign(head[1:in], binding{site: at, value: head[in+1:].subscripted(eachRow, at.position)})
	} else if i := head.index("import"); i >= 0 {
		m.bindImports(head[:i], head[i+1:].bare())
	} else if i := head.index("as"); i > 0 {
		m.assign(head[i+1:], binding{site: at})
	} else if i := slices.IndexFunc(head, func(t token) bool { return t.is("+=") || t.is("%=") }); i > 0 {
		m.assign(head[:i], binding{site: at, extends: true})
	} else if parts := head.split("="); len(parts) > 1 {
		for _, target := range parts[:len(parts)-1] {
			if colon := target.index(":"); colon > 0 { // an annotation follows
				target = target[:colon]
			}
			m.assign(target, binding{site: at, value: parts[len(parts)-1]})
		}
	}
}

func (m *module) bindImports(from, names expr) {
	for _, imported := range names.split(",") {
		if len(imported) == 0 {
			continue
		}
		local := imported[len(imported)-1].text
		if as := imported.index("as"); as > 0 {
			imported = imported[:as]
		}
		o := origin{name: imported[len(imported)-1].text}
		if len(from) > 0 {
			o.module = from[len(from)-1].text
		}
		m.imports[local] = o
	}
}

// bindComprehension notes the variables of "... for target in table", if e is that.
func (m *module) bindComprehension(e expr, at site) {
	loops := e.split("for")
	for _, loop := range loops[min(1, len(loops)):] {
		if in := loop.index("in"); in > 0 && !e.startsWith("for") {
			each := loop[in+1:].subscripted(eachRow, loop[0].position)
			m.assign(loop[:in], binding{site: at, value: each, inline: true})
		}
	}
}

func (m *module) assign(target expr, b binding) {
	target = target.bare()
	if target.index(",") >= 0 {
		for i, each := range target.split(",") {
			part := binding{site: b.site, inline: b.inline}
			if target.index("*") < 0 {
				part.value = b.value.subscripted(strconv.Itoa(i), b.position)
			}
			m.assign(each, part)
		}
		return
	}
	if i := slices.IndexFunc(target, func(t token) bool { return t.kind == group && t.text == "[" }); i > 0 {
		m.changed[target[i-1].text] = true
	} else if b.extends && len(target) > 0 {
		m.changed[target[len(target)-1].text] = true
	}
	name := target.path()
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		name = name[dot:]
	} else if b.function == nil && b.class != "" {
		name = "." + name
	}
	m.bindings[name] = append(m.bindings[name], &b)
}

// reaching returns the bindings that may give a variable, or an attribute of self, of a class or of a module, its
// value at a site. If a parameter may still hold what was passed, it also returns that parameter's function.
func (p *Program) reaching(name string, at site) ([]*binding, *function) {
	bindings, function := at.module.reaching(name, at)
	first, attribute, _ := strings.Cut(name, ".")
	o, imported := at.module.imports[first]
	if len(bindings) > 0 || function != nil || !imported {
		return bindings, function
	}
	if m := p.moduleNamed(o.name); m != nil && attribute != "" {
		return m.reaching(attribute, m.end())
	}
	if m := p.moduleNamed(o.module); m != nil {
		return m.reaching(o.name+strings.TrimPrefix(name, first), m.end())
	}
	return nil, nil
}

// moduleNamed returns nil unless exactly one file has the name.
func (p *Program) moduleNamed(name string) *module {
	named := slices.DeleteFunc(slices.Clone(p.files), func(f *file) bool { return path.Base(f.name) != name+".py" })
	if len(named) != 1 {
		return nil
	}
	return named[0].module()
}

func (m *module) end() site { return site{module: m, statement: position{line: math.MaxInt32}} }

func (m *module) reaching(name string, at site) ([]*binding, *function) {
	if owner, attribute, ok := strings.Cut(name, "."); ok {
		if owner == "self" || owner == "cls" {
			owner = at.class
		}
		return slices.DeleteFunc(slices.Clone(m.bindings["."+attribute]), func(b *binding) bool {
			return !m.related(owner, b.class)
		}), nil
	}
	var inline, others []*binding
	for _, b := range m.bindings[name] {
		if !b.inline {
			others = append(others, b)
		} else if b.statement == at.statement {
			inline = append(inline, b)
		}
	}
	if inline != nil {
		return inline, nil
	}
	var found []*binding
	for f := at.function; ; f = f.site.function {
		own := slices.DeleteFunc(slices.Clone(others), func(b *binding) bool {
			return b.function != f && (f != nil || !m.isGlobalIn(name, b))
		})
		if f == at.function {
			var certain bool
			if own, certain = live(own, at); certain {
				return own, nil
			}
		} else {
			slices.Reverse(own)
		}
		found = append(found, own...)
		if f != nil && f.param(name) >= 0 {
			return found, f
		}
		if f == nil || len(found) > 0 {
			return found, nil
		}
	}
}

// live returns those bindings of a site's own function that may be the last to run before it, the latest first.
// It also reports whether one of them is certain to have run.
func live(bindings []*binding, at site) (found []*binding, certain bool) {
	var later []*binding
	depth := 0 // how many of the clauses around the site also enclose the binding that is certain to run
	for _, b := range slices.Backward(bindings) {
		if !b.statement.before(at.statement) {
			later = append(later, b)
			continue
		}
		found = append(found, b)
		// An assignment in a block around the site always runs before it, and hides the earlier ones.
		if len(b.within) <= len(at.within) && slices.Equal(b.within, at.within[:len(b.within)]) {
			certain, depth = true, len(b.within)
			break
		}
	}
	// A binding that stands after the site reaches it only through a loop, and only if the binding that is
	// certain to run is outside that loop.
	later = slices.DeleteFunc(later, func(b *binding) bool {
		return !slices.ContainsFunc(at.within[depth:], func(clause *statement) bool {
			return clause.head.startsWith("for", "while") && slices.Contains(b.within, clause)
		})
	})
	return append(later, found...), certain
}

// resolveAliases turns the calls of a function's variable that holds one of the host's methods into calls of that
// method. If the variable has any other use, the method stays a use that cannot be read.
func (m *module) resolveAliases() {
	for name, bindings := range m.bindings {
		method, stored := storedMethod(bindings)
		if method == "" {
			continue
		}
		calls := slices.DeleteFunc(slices.Clone(m.calls), func(c *call) bool { return c.name != name || c.method })
		if m.mentions[name] != len(bindings)+len(calls) {
			continue
		}
		for _, c := range calls {
			c.name = method
		}
		isStored := func(c *call) bool { return slices.Contains(stored, c.position) }
		m.calls = slices.DeleteFunc(slices.Clone(m.calls), isStored) // attempts share the old slice
	}
}

// storedMethod returns the one method of the host that all these bindings store in a function, and where they name it.
func storedMethod(bindings []*binding) (method string, at []position) {
	for _, b := range bindings {
		if b.function == nil || !strings.Contains(b.value.path(), ".") {
			return "", nil
		}
		last := b.value[len(b.value)-1]
		if hostMethods[last.text] == nil || method != "" && method != last.text {
			return "", nil
		}
		method, at = last.text, append(at, last.position)
	}
	return method, at
}

// isGlobalIn reports whether a binding in a function is of the module's variable.
func (m *module) isGlobalIn(name string, b *binding) bool {
	return slices.ContainsFunc(b.within, func(clause *statement) bool {
		return slices.ContainsFunc(clause.body, func(s *statement) bool {
			return s.head.startsWith("global") && s.head.index(name) > 0
		})
	})
}

// related reports whether two classes of the module are the same, or one derives from the other.
func (m *module) related(a, b string) bool {
	_, known := m.classes[a]
	return known && (a == b || m.classes[a].index(b) >= 0 || m.classes[b].index(a) >= 0)
}

func (f *function) param(name string) int {
	return slices.IndexFunc(f.params, func(p expr) bool { return p.startsWith(name) })
}
