package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
)

// fieldDoc returns a parameter's words, and then whatever its Go type leaves unsaid.
func fieldDoc(f *Field, p meaning.Param) string {
	var more string
	switch f.Form {
	case Scaled:
		s := f.Scale
		more = fmt.Sprintf("From %s to %s, in steps of %s.",
			amount(s.Value(s.Min), ""), amount(s.Value(s.Max), p.Unit), amount(p.Scale, p.Unit))
	case Integer:
		more = integerDoc(p)
	}
	if more == "" && p.Unit != "" {
		more = "In " + p.Unit + "."
	}
	if p.Doc == "" || more == "" {
		return p.Doc + more
	}
	if !strings.ContainsAny(p.Doc[len(p.Doc)-1:], ".!?") || strings.Contains(p.Doc, "\n") {
		return p.Doc + "\n\n" + more
	}
	return p.Doc + " " + more
}

func amount(v float64, unit string) string {
	format := byte('f')
	if size := math.Abs(v); size != 0 && (size < 1e-9 || size > 1e15) {
		format = 'g'
	}
	return strings.TrimSpace(strconv.FormatFloat(v, format, -1, 64) + " " + unit)
}

// integerDoc says what the numbers of a plain integer stand for.
func integerDoc(p meaning.Param) string {
	switch p.Type {
	case meaning.Bool:
		return "1 is true, and 0 false."
	case meaning.Instant:
		return "It is the low 32 bits of the MCU's clock."
	case meaning.Span:
		return "In ticks of the MCU's clock."
	case meaning.Scaled:
		return "In steps of " + amount(p.Scale, p.Unit) + "."
	case meaning.Values, meaning.Flags:
		var names []string
		for _, v := range p.Set.Values {
			names = append(names, fmt.Sprintf("%d is %s", v.Value, v.Name))
		}
		if p.Set.Flags {
			return "Of its bits, " + strings.Join(names, ", ") + "."
		}
		return "Of its values, " + strings.Join(names, ", ") + "."
	default:
		return ""
	}
}

// finishWords completes the parts of the comments that depend on the Go names, and on which messages the subset
// kept.
func (b *builder) finishWords() {
	links := map[string]string{}
	for _, m := range slices.Backward(b.sdk.Messages) { // so that the first variant has the link
		links[m.Name] = "[" + m.Type + "]"
	}
	for _, m := range b.sdk.Messages {
		inGo := func(word string) string {
			if i := slices.IndexFunc(m.Fields, func(f *Field) bool { return f.Param == word }); i >= 0 {
				return m.Fields[i].Name
			}
			return cmp.Or(links[word], word)
		}
		m.Doc = respell(m.Doc, inGo)
		for _, f := range m.Fields {
			switch f.Doc = respell(f.Doc, inGo); {
			case m.Creates != nil && f == m.Creates.OID:
				f.Doc = "The new object. Leave it to [Client." + m.Creates.Method + "]."
			case f.Doc != "":
			case f == m.ActsAt:
				f.Doc = "When the command acts."
			case f.Object != nil:
				f.Doc = "Which [" + f.Object.Type + "] the " + m.Kind.String() + " is about."
			}
			if scaled := scaledRival(m, f); scaled != nil {
				f.Doc = strings.TrimSpace(f.Doc + "\n\nIt is the number on the wire, with no scale, unlike that of [" + scaled.Type + "].")
			}
		}
	}
}

// scaledRival returns another format of m in which the plain integer f is scaled. The
// same constant compiles for both, and means another amount.
func scaledRival(m *Message, f *Field) *Message {
	isScaled := func(other *Field) bool { return other.Param == f.Param && other.Form == Scaled }
	for _, rival := range m.Rivals {
		if f.Form == Integer && slices.ContainsFunc(rival.Fields, isScaled) {
			return rival
		}
	}
	return nil
}

// wireName matches what could be the name of a message or a parameter, and no plain word.
var wireName = lazyre.New(`\b[a-z][a-z0-9]*(_[a-z0-9]+)+\b`)

// respell replaces the wire names in prose. Indented lines are code, and stay as they are.
func respell(text string, inGo func(string) string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		if line[0] != ' ' && line[0] != '\t' {
			line = wireName().ReplaceAllStringFunc(line, inGo)
		}
		b.WriteString(line)
	}
	return b.String()
}
