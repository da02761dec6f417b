package meaning

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/glob"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/internal/yamlread"
	"github.com/kgen-project/kgen/parse"
)

// A checker finds a vendor's entries that would say nothing, or something impossible.
type checker struct {
	*Resolver
	yamlread.Reader

	messages                map[string][]*parse.Message
	responses               []string
	constants, enumerations []string
}

func (r *Resolver) check() error {
	c := checker{Resolver: r, Reader: yamlread.Reader{Path: r.vendor.path}, messages: map[string][]*parse.Message{}}
	for _, dict := range r.dicts {
		for _, m := range dict.Messages {
			c.messages[m.Name] = append(c.messages[m.Name], m)
			if m.Kind == parse.Response {
				c.responses = append(c.responses, m.Name)
			}
		}
		for _, constant := range dict.Constants {
			c.constants = append(c.constants, constant.Name)
		}
		for _, enumeration := range dict.Enumerations {
			c.enumerations = append(c.enumerations, enumeration.Name)
		}
	}
	entries := r.vendor.All()
	slices.SortStableFunc(entries, func(a, b *Entry) int { return cmp.Compare(a.line, b.line) })
	for _, e := range entries {
		if !c.Full() {
			c.entry(e)
		}
	}
	c.sets(entries)
	c.docs("objects", "no command creates a", r.vendor.objects, slices.Collect(maps.Keys(r.created)))
	c.docs("constants", "the firmware has no constant", r.vendor.constants, c.constants)
	c.docs("enumerations", "the firmware has no enumeration", r.vendor.enumerations, c.enumerations)
	return c.Err()
}

// choices is [yamlread.Choices] for names that may repeat, and that come from a dictionary.
func choices(name, plural string, known []string) string {
	return printable.String(yamlread.Choices(name, plural, slices.Compact(slices.Sorted(slices.Values(known)))))
}

func (c *checker) docs(key, lacks string, docs map[string]words, known []string) {
	for _, name := range slices.Sorted(maps.Keys(docs)) {
		matches := func(k string) bool { return k == name || key == "constants" && glob.Match(name, k) }
		if !c.Full() && !slices.ContainsFunc(known, matches) {
			c.FailAt(docs[name].line, "%s: %s %.80q%s", key, lacks, name, choices(name, key, known))
		}
	}
}

// sets finds the shared sets that no parameter has, and which would be in no SDK.
func (c *checker) sets(entries []*Entry) {
	if c.Faults() > 0 { // a misspelt use has its own error
		return
	}
	unused := maps.Clone(c.vendor.named)
	for _, e := range entries {
		for _, p := range e.params {
			delete(unused, p.named)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		c.FailAt(unused[name].line, "named: no parameter has %s; give one {named: %[1]s}, or remove the set", name)
	}
}

func (c *checker) entry(e *Entry) {
	formats := slices.DeleteFunc(slices.Clone(c.messages[e.Name]), func(m *parse.Message) bool {
		return e.Kind != 0 && e.Kind != m.Kind
	})
	if len(formats) == 0 {
		what, others := "message", maps.Clone(c.messages)
		if e.Kind != 0 {
			what = e.Kind.String()
		}
		delete(others, e.Name)
		c.FailAt(e.line, "messages: the firmware has no %s %.80q%s",
			what, e.Name, choices(e.Name, "messages", slices.Collect(maps.Keys(others))))
		return
	}
	fitting := slices.DeleteFunc(slices.Clone(formats), func(m *parse.Message) bool { return !e.AppliesTo(m) })
	if len(fitting) == 0 {
		c.explainParams(e, formats)
		return
	}
	c.behaviour(e, fitting)
	for j := range e.Params {
		c.param(e, j, fitting)
	}
}

// explainParams says why an entry applies to none of its message's formats.
func (c *checker) explainParams(e *Entry, formats []*parse.Message) {
	var known []string
	for _, m := range formats {
		known = append(known, ParamNames(m)...)
	}
	faults := c.Faults()
	for j, name := range e.Needs() {
		line := e.line
		if j < len(e.params) {
			line = e.params[j].line
		}
		if !slices.Contains(known, name) {
			c.FailAt(line, "%s has no parameter %.80q%s", e.Name, name, choices(name, "parameters", known))
		}
	}
	if c.Faults() == faults {
		c.FailAt(e.line, "%s: no one format has all of these parameters; give a list with an entry for each format", e.Name)
	}
}

// behaviour checks what only a command can do.
func (c *checker) behaviour(e *Entry, formats []*parse.Message) {
	command := slices.IndexFunc(formats, func(m *parse.Message) bool { return m.Kind == parse.Command })
	behaves := e.Creates != "" || e.Query.Response != "" || e.Reply != catalog.Size{} || e.InShutdown || e.MoveQueue
	switch {
	case !behaves:
	case command < 0:
		c.FailAt(e.line, "%s is no command: remove creates, query, reply_size, in_shutdown and move_queue from it", e.Name)
	case e.Creates != "" && c.creates(formats[command]) == "":
		c.FailAt(e.line, "%s: creates: its oid must be a plain unsigned integer, as in oid=%%c", e.Name)
	case e.Query.Response != "" && !slices.Contains(c.responses, e.Query.Response):
		c.FailAt(e.line, "%s: query: the firmware has no response %.80q%s",
			e.Name, e.Query.Response, choices(e.Query.Response, "responses", c.responses))
	}
}

func (c *checker) param(e *Entry, j int, formats []*parse.Message) {
	p, source := c.withSet(e, j, true), e.params[j]
	what := e.Name + ": " + p.Name
	_, created := c.created[p.Object]
	switch {
	case source.named != "" && p.Set == nil:
		known := slices.AppendSeq(slices.Collect(maps.Keys(c.vendor.named)), maps.Keys(c.catalog.named))
		c.FailAt(source.line, `%s: there is no set %.80q under "named:"%s`,
			what, source.named, choices(source.named, "sets", known))
		return
	case p.Name == "oid" && e.Creates != "" && source.typed && p.Object != e.Creates:
		c.FailAt(source.line, "%s: this is the %s that the command creates; remove its type", what, e.Creates)
		return
	case p.Type == Object && p.Object != catalog.AnyObject && !created:
		c.FailAt(source.line, "%s: no command creates a %.80q%s", what, p.Object,
			cmp.Or(choices(p.Object, "kinds", slices.Collect(maps.Keys(c.created))), `; add "creates:" to the one that does`))
		return
	}
	for _, m := range formats {
		declared := m.Params[indexOf(m, p.Name)]
		resolved := c.resolve(m).Params[indexOf(m, p.Name)]
		why := misfit(p, p)
		switch {
		case p.Width == 0:
			why = misfit(p, resolved)
		case m.Kind == parse.Output && p.Width != declared.Type:
			why = "the width of a value in an output line cannot be corrected"
		case declared.Type == parse.Buffer:
			why = "a buffer has no width"
		case why == "" && misfit(resolved, resolved) != "": // its type is from a habit, or from another entry
			why = fmt.Sprintf(`that width does not suit its type, %v; remove the width, or add "type: plain"`, resolved.Type)
		}
		if p.Claims != "" && (m.Kind != parse.Command || declared.Type == parse.Buffer) {
			c.FailAt(source.line, "%s: only a command's integer can claim a pin or a bus; remove claims", what)
			return
		}
		if why != "" && declared.Enum == nil {
			c.FailAt(source.line, "%s is %v: %s", what, declared.Type, why)
			return
		}
	}
}

// resolve returns what all the entries together say of m, but for its query.
func (c *checker) resolve(m *parse.Message) Message { return c.Message(&parse.Dictionary{}, m) }

// misfit says why a parameter with the width of held cannot have p's type, or returns "".
func misfit(p, held Param) string {
	width := held.Width
	lo, hi := held.Range()
	switch {
	case p.Type == Plain:
	case p.Type == Text && width != parse.Buffer:
		return "only a buffer can be text"
	case p.Type != Text && width == parse.Buffer:
		return fmt.Sprintf("a buffer can be text, but not %v", p.Type)
	case p.Type == Instant && width != parse.Uint32:
		return `an instant takes 32 bits; declare it as %u, or add "width: uint32"`
	case lo < 0 && (p.Type == Object || p.Type == Span || p.Type == SpanOrNumber):
		return fmt.Sprintf(`it is signed, and no %v is; declare it as %%u, or add "width: uint32"`, p.Type)
	case p.Set != nil:
		for _, v := range p.Set.Values {
			if v.Value < lo || v.Value > hi {
				return fmt.Sprintf(`%.80q is %d, outside %d to %d; correct it, or add a "width:" such as int32`,
					v.Name, v.Value, lo, hi)
			}
		}
	}
	return ""
}
