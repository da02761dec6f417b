// Package static finds the messages that Python files ask of Klipper's firmware, without running them.
//
//	program, err := static.Load(ctx, "my_plugin.py")
//	findings, undecided := program.Check(dict, nil)
//
// It reads as much of Python as it takes to follow a string from where it is written to one of the host's
// methods, and to see which probes guard the way. Whatever it cannot follow is a finding.
//
// A string may be in several pieces, or built with +, %, format, join, an f-string or "a if b else c". It may come
// through a variable, an attribute of self in the same file, a constant of any of the files, a table that is written
// out and never added to, or a wrapper's parameter, in which case the finding is at the wrapper's call. A method that
// is handed on or kept in an attribute cannot be followed.
//
// A probe guards code through if, elif, else, and, or, not and comparisons with None; through a variable that holds
// its result or is set to True or False by it; and through an early return, continue or break. A function with a
// leading underscore is guarded if all its callers are.
package static

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/need"
	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/glob"
	"github.com/kgen-project/kgen/parse"
)

// A Program is a set of Python files.
type Program struct {
	files     []*file
	mentioned map[string][]*module // what mentioning has found
	uses      []use
}

// A file is read as a module only when something in it may matter, as in most files nothing does.
type file struct {
	name, source string
	parsed       *module
}

func (f *file) module() *module {
	if f.parsed == nil {
		var lines []line
		_ = lex(f.source, func(l line) { lines = append(lines, l) }) // Load has refused a file that cannot be cut into tokens
		f.parsed = readModule(f.name, lines)
	}
	return f.parsed
}

func newProgram(files []*file) *Program {
	p := &Program{files: files, mentioned: map[string][]*module{}}
	for _, f := range files {
		if mayNameMessages(f.source) {
			for _, c := range f.module().calls {
				p.uses = append(p.uses, p.read(c)...)
			}
		}
	}
	return p
}

// mentioning returns the modules whose text has a name, which are all that can call, define or change it.
func (p *Program) mentioning(name string) []*module {
	modules, known := p.mentioned[name]
	if !known {
		for _, f := range p.files {
			if strings.Contains(f.source, name) {
				modules = append(modules, f.module())
			}
		}
		p.mentioned[name] = modules
	}
	return modules
}

// Check returns the uses that the firmware does not suit, and those that cannot be read, by file and line.
// The program can do without the messages that match one of the globs in optional. If it has uses and not one could
// be checked, undecided says so.
func (p *Program) Check(firmware *parse.Dictionary, optional []string) (all []compat.Finding, undecided error) {
	checkedAny := false
	for _, u := range p.uses {
		findings, checked := u.check(firmware)
		checkedAny = checkedAny || checked
		for _, f := range findings {
			if excuse := p.excuse(u, firmware, optional); excuse != "" && checked {
				f.Severity, f.Text = compat.Notice, f.Text+" ("+excuse+")"
			}
			f.File, f.Line, f.Column = u.at().module.file, int(u.at().line), int(u.at().column)
			all = append(all, f)
		}
	}
	slices.SortStableFunc(all, func(f, g compat.Finding) int {
		return cmp.Or(cmp.Compare(f.File, g.File), cmp.Compare(f.Line, g.Line), cmp.Compare(f.Column, g.Column))
	})
	type identity struct {
		file, text, old string
		line, column    int
	}
	seen := map[identity]bool{}
	if !checkedAny && p.UsesMessages() {
		undecided = errors.New("nothing was checked, since every format is known only at run time; write the " +
			"formats out, or use --printer")
	}
	return slices.DeleteFunc(all, func(f compat.Finding) bool {
		id := identity{f.File, f.Text, f.Old, f.Line, f.Column}
		repeated := seen[id]
		seen[id] = true
		return repeated
	}), undecided
}

// UsesMessages reports whether the program names any message itself. One that does not suits every firmware.
func (p *Program) UsesMessages() bool { return len(p.uses) > 0 }

// check returns the findings of a use, and whether enough of it is known to judge it.
func (u use) check(firmware *parse.Dictionary) (findings []compat.Finding, checked bool) {
	switch {
	case u.readable:
		return u.need.Check(firmware), true
	case u.need.Form == need.Format && !u.mayMatch(firmware):
		return []compat.Finding{{
			Rule: compat.MessageRemoved, Severity: compat.Breaking, Kind: u.need.Kind().String(), Name: u.need.Message(),
			Text: "the firmware has no such format, whatever the unknown part is", Old: u.need.Text,
		}}, true
	}
	return []compat.Finding{u.unreadable()}, false
}

// mayMatch reports whether the unknown parts of a format can be filled so that it is one of the firmware's.
func (u use) mayMatch(firmware *parse.Dictionary) bool {
	text := strings.Join(strings.Fields(strings.ToValidUTF8(u.value.text, hole)), " ") // as the model has its formats
	pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(text), hole, ".*") + "$")
	return text == "" || slices.ContainsFunc(firmware.Messages, func(m *parse.Message) bool {
		return pattern.MatchString(m.Format)
	})
}

func (u use) unreadable() compat.Finding {
	f := compat.Finding{
		Rule: compat.UseUnreadable, Severity: compat.UseUnreadable.Severity(), Kind: u.need.Kind().String(),
		Name: u.need.Message(), Text: "not checked: what " + u.call.name + " is given is known only at run time",
	}
	if u.value.text != hole {
		f.Old = u.need.Text
	}
	return f
}

// excuse returns why the program can do without a use on this firmware, or nothing.
func (p *Program) excuse(u use, firmware *parse.Dictionary, optional []string) string {
	j := &judge{program: p, firmware: firmware}
	matches := func(pattern string) bool { return glob.Match(pattern, u.need.Message()) }
	replaces := func(other value) bool { return j.probes(other.guards) && j.runs(other.guards) }
	switch {
	case isProbe(u.call.name):
		return "only probed for"
	case u.call.name == "register_response" && u.need.Form == need.Name:
		return "the host does not mind, and never calls the handler"
	case u.call.optional || u.at().optional || slices.ContainsFunc(optional, matches):
		return "declared optional"
	case !j.runs(u.call.guards) || !j.runs(u.value.guards) || !j.called(u.call.function) || !j.called(u.at().function):
		return "guarded by a probe"
	case u.value.passed == nil && !j.probes(u.value.guards) && slices.ContainsFunc(u.others, replaces):
		return "replaced after a probe"
	}
	return ""
}
