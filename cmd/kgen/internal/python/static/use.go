package static

import (
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/need"
)

// A slot is an argument that names a message.
type slot struct {
	index    int
	keyword  string
	form     need.Form
	response bool
}

var (
	lookup       = slot{0, "msgformat", need.Format, false}
	subscription = slot{1, "msg", need.Name, true}
)

// serialSend names the connection's send, which takes a command as text, apart from the many others of that name.
const serialSend = "serial.send"

// hostMethods are the methods by which Klipper v0.11 and later, and Kalico, name messages.
var hostMethods = map[string][]slot{
	"lookup_command":           {lookup},
	"lookup_command_id":        {lookup},
	"lookup_command_tag":       {lookup},
	"lookup_msgid":             {lookup},
	"lookup_msgtag":            {lookup},
	"lookup_query_command":     {lookup, {1, "respformat", need.Format, true}},
	"setup_query_command":      {lookup},
	"try_lookup_command":       {lookup},
	"check_valid_response":     {{0, "msgformat", need.Format, true}},
	"add_config_cmd":           {{0, "cmd", need.Command, false}},
	"create_command":           {{0, "msg", need.Command, false}},
	serialSend:                 {{0, "msg", need.Command, false}},
	"send_with_response":       {{0, "msg", need.Command, false}, {1, "response", need.Name, true}},
	"register_response":        {subscription},
	"register_serial_response": {{1, "msg", need.Format, true}},
}

// mayNameMessages reports whether a file's text has the name of one of the host's methods.
func mayNameMessages(source string) bool {
	for method := range hostMethods {
		lacks := func(word string) bool { return !strings.Contains(source, word) }
		if !slices.ContainsFunc(strings.Split(method, "."), lacks) {
			return true
		}
	}
	return false
}

func isProbe(method string) bool {
	return method == "try_lookup_command" || method == "check_valid_response"
}

// raises reports whether a method fails at once on a mismatch. Configuration commands are checked later.
func raises(method string) bool {
	return hostMethods[method] != nil && hostMethods[method][0] == lookup && !isProbe(method)
}

// A use is one message that a call may name.
type use struct {
	call     *call
	need     need.Need
	readable bool
	value    value
	others   []value // all that its argument may be
}

// at returns where the format is written: at the call, or at the call of a wrapper around it.
func (u use) at() site {
	if u.value.passed != nil {
		return u.value.passed.site
	}
	return u.call.site
}

// read returns the uses of a call, which are none unless it is of one of the host's methods.
func (p *Program) read(c *call) []use {
	var uses []use
	for _, s := range hostMethods[c.name] {
		found := p.readSlot(c, s)
		if s == subscription && slices.ContainsFunc(found, isUnreadable) {
			// Plugins that suit several hosts have a function of this name which takes the MCU first.
			s.index++
			if shifted := p.readSlot(c, s); shifted != nil && !slices.ContainsFunc(shifted, isUnreadable) {
				found = shifted
			}
		}
		uses = append(uses, found...)
	}
	return uses
}

func isUnreadable(u use) bool { return !u.readable }

func (p *Program) readSlot(c *call, s slot) []use {
	// A command's values need not be known, so they are worked out only if its names depend on them.
	uses := p.evaluate(c, s, false)
	if slices.ContainsFunc(uses, isUnreadable) {
		uses = p.evaluate(c, s, true)
	}
	return uses
}

func (p *Program) evaluate(c *call, s slot, fill bool) []use {
	ev := &evaluator{program: p, fill: fill}
	values := ev.values(c.args.find(s.index, s.keyword), c.site)
	if len(values) == 0 && !ev.handedOn {
		values = unknown
	}
	var uses []use
	for _, v := range values {
		if s.form == need.Name && strings.HasPrefix(v.text, "#") { // such as #output, which is the host's own
			continue
		}
		u := use{call: c, value: v, others: values, readable: isReadable(s.form, v.text)}
		u.need = need.Need{Form: s.form, Text: strings.ReplaceAll(v.text, hole, need.Unknown), Response: s.response}
		if s.form == need.Name && strings.Contains(v.text, "=") {
			u.need.Form = need.Format
		} else if s.form == need.Command {
			u.need.Text = strings.ReplaceAll(percentField.ReplaceAllString(u.need.Text, need.Unknown), "\n", " ")
		}
		uses = append(uses, u)
	}
	return uses
}

// isReadable reports whether all is known that the host would compare.
func isReadable(form need.Form, text string) bool {
	words := strings.Fields(text)
	return len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool {
		if form == need.Command {
			word, _, _ = strings.Cut(word, "=")
		}
		return strings.Contains(word, hole)
	})
}

// callers returns the calls that have a function's name. If several functions have it, those of other files
// are left out.
func (p *Program) callers(f *function) []*call {
	name, definitions := f.calledAs(), 0
	var calls []*call
	for _, m := range p.mentioning(name) {
		definitions += m.defined[name]
		calls = append(calls, m.callsOf[name]...)
	}
	return slices.DeleteFunc(calls, func(c *call) bool { return definitions > 1 && c.module != f.site.module })
}

func (f *function) calledAs() string {
	if f.name == "__init__" {
		return f.class
	}
	return f.name
}
