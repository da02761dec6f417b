package meaning

import (
	"regexp"
	"slices"
	"strconv"
	"sync"

	"github.com/kgen-project/kgen/parse"
)

var (
	// outputLabel finds the name that an output line's text gives to the value after it.
	outputLabel = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\b([A-Za-z_]\w*) ?= ?$`) })
	// positional matches a label that could be taken for another value's position.
	positional = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i:arg)_?\d+$`) })
)

// indexOf returns the position of the parameter that has one of [ParamNames], or -1.
func indexOf(m *parse.Message, name string) int {
	if m.Kind != parse.Output {
		return m.Index(name)
	}
	return slices.Index(ParamNames(m), name)
}

// ParamNames returns a distinct name for each of m's parameters. In an output line
// that is the word before "=", or else "arg" and the position.
func ParamNames(m *parse.Message) []string {
	names, count := make([]string, len(m.Params)), map[string]int{}
	for i, p := range m.Params {
		names[i] = p.Name
		if m.Kind == parse.Output {
			if match := outputLabel().FindStringSubmatch(m.Literals[i]); match != nil && !positional().MatchString(match[1]) {
				names[i] = match[1]
			}
		}
		count[names[i]]++
	}
	for i, name := range names {
		if name == "" || count[name] > 1 {
			names[i] = "arg" + strconv.Itoa(i)
		}
	}
	return names
}
