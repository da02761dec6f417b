package read

import (
	"go/token"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kgen-project/kgen/gen/internal/lazyre"
)

var (
	// A word starts at a capital that follows a small letter, and at the last of several capitals that a
	// small letter follows. The s of a plural, as in OIDs, starts no word, but Is is a word.
	afterSmall   = lazyre.New(`([a-z][0-9]*)([A-Z])`)
	afterCapital = lazyre.New(`([A-Z][0-9]*)([A-Z](?:[a-rt-z]|s[a-z])|Is_)`)
	wireName     = lazyre.New(`^[A-Za-z][A-Za-z0-9_]{0,63}$`)
)

// snake returns a Go name in snake case: i2c_bus for I2CBus, and range for range_.
func snake(name string) string {
	for _, boundary := range []func(string, string) string{afterSmall().ReplaceAllString, afterCapital().ReplaceAllString} {
		name = boundary(name, "${1}_${2}")
	}
	return strings.ToLower(strings.Trim(name, "_"))
}

// name returns the name that a directive gives with name=, or else the usual one. m may be nil.
func (r *reader) name(m *mark, usual string, pos token.Pos) string {
	if m != nil && m.Has("name") {
		usual, pos = m.Options["name"], m.pos
	}
	if !wireName().MatchString(usual) {
		r.failf(pos, "%.80q cannot be a name on the wire: that is a letter, and then up to 63 letters, digits and _, all in ASCII. Give another with name=", usual)
	}
	return usual
}

// words returns a doc comment as kgen.yaml would have it, without the Go name at its start,
// since the SDK has another: "Starts drying." for "Set starts drying.", and "The target."
// for "A Target is the target.".
func words(doc, name string) string {
	doc = strings.TrimSpace(doc)
	for _, article := range []string{"", "A ", "An ", "The "} {
		rest, ok := strings.CutPrefix(doc, article+name)
		if first, _ := utf8.DecodeRuneInString(rest); !ok || !unicode.IsSpace(first) {
			continue
		}
		rest = strings.TrimSpace(rest)
		if noun := nounPhrase().FindStringSubmatch(rest); noun != nil {
			rest = noun[1]
		} else if !startsWithVerb().MatchString(rest) || startsWithPlural().MatchString(rest) { // as in "Air temperature."
			break
		}
		first, size := utf8.DecodeRuneInString(rest)
		return string(unicode.ToUpper(first)) + rest[size:]
	}
	return doc
}

var (
	nounPhrase       = lazyre.New(`(?s)^is\s+((?:the|an?|one|how|what|whether)\s.*)`)
	startsWithVerb   = lazyre.New(`^[a-z]+s\b`)
	startsWithPlural = lazyre.New(`^\w+ (of|are|per) `)
)
