package scaffold

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

const configTemplate = `# What "kgen generate" makes an SDK from. docs/config.md of kgen explains every key.
version: 2
sources:
%spackage: %s
out: %s

# The first words of the package's documentation.
# doc: Package %s drives my board.

# Only the messages that the program needs, and their responses.
# only: [get_uptime, "*_digital_out"]
`

const messagesIntroduction = `
# kgen has no words for these messages. Say what they mean, and the SDK gets their docs and types. A parameter takes a
# sentence; or bool, instant, span or text; or keys, as in {doc: The air., unit: °C, scale: 0.01}, {object: chamber},
# {values: {Dry: 0, Store: 1}} or {flags: {Door: 1, Sensor: 4}}.
#
# messages:
`

// config returns the text of kgen.yaml, which lists the sources under these names.
func (p *Project) config(listed []string, sources []Source) []byte {
	var list strings.Builder
	for _, name := range listed {
		fmt.Fprintf(&list, "  - %s\n", scalar(name))
	}
	text := fmt.Appendf(nil, configTemplate, list.String(), scalar(p.pkg), scalar(filepath.ToSlash(p.out.Path)), p.pkg)
	if blanks := blankEntries(sources); blanks != "" {
		text = append(text, messagesIntroduction+blanks...)
	}
	return text
}

// blankEntries returns entries to fill in, as a comment, for each message that the
// catalog does not describe.
func blankEntries(sources []Source) string {
	var names []string
	formats := map[string][]*parse.Message{}
	for _, s := range sources {
		dict, resolver := s.Dictionary, meaning.ForDictionary(s.Dictionary)
		for _, m := range dict.Messages {
			// A key may stand only once in YAML, so a command and a response of one name share an entry.
			repeated := m.Kind == parse.Response && dict.Lookup(parse.Command, m.Name) != nil
			if m.Kind == parse.Output || repeated || resolver.Message(dict, m).Doc != "" {
				continue
			}
			if formats[m.Name] == nil {
				names = append(names, m.Name)
			}
			formats[m.Name] = append(formats[m.Name], m)
		}
	}
	var text strings.Builder
	for _, name := range names {
		fmt.Fprintf(&text, "#   %s:\n", scalar(name))
		groups := groupParams(formats[name])
		item, indent := "#     ", "#     "
		if len(groups) > 1 {
			item, indent = "#     - ", "#       "
		}
		text.WriteString(item + "doc:\n")
		for i, params := range groups {
			if i > 0 {
				text.WriteString(item + "params:\n")
			} else if len(params) > 0 {
				text.WriteString(indent + "params:\n")
			}
			for _, param := range params {
				fmt.Fprintf(&text, "%s  %s:\n", indent, scalar(param))
			}
		}
	}
	return text.String()
}

// groupParams groups the parameters of a message by the formats that have them, since an entry holds only for
// a format that has all that it names. The first group, which may be empty, is that of all the formats.
func groupParams(formats []*parse.Message) [][]string {
	groups := [][]string{nil}
	index := map[string]int{strings.Repeat("true", len(formats)): 0}
	seen := map[string]bool{}
	for _, m := range formats {
		for _, p := range m.Params {
			if seen[p.Name] {
				continue
			}
			seen[p.Name] = true
			var owners []byte
			for _, other := range formats {
				owners = strconv.AppendBool(owners, other.Index(p.Name) >= 0)
			}
			i, ok := index[string(owners)]
			if !ok {
				i, groups = len(groups), append(groups, nil)
				index[string(owners)] = i
			}
			groups[i] = append(groups[i], p.Name)
		}
	}
	return groups
}

// scalar returns s as a YAML value or key on one line.
func scalar(s string) string {
	if text, err := yaml.Marshal(s); err == nil && string(text) == s+"\n" {
		return s
	}
	return strconv.Quote(s)
}
