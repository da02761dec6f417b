package describe

import (
	"fmt"
	"go/doc/comment"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
)

// Words returns the sentences on the message, and on how it behaves.
func (m Message) Words() string {
	words := m.Doc
	if m.InShutdown {
		words += " It also runs in a shutdown."
	}
	if m.MoveQueue {
		words += " It takes a place in the move queue."
	}
	return strings.TrimSpace(words)
}

// Words returns the sentences on the parameter, and on what its numbers
// on the wire stand for.
func (p Param) Words() string {
	if p.guessed {
		return ""
	}
	var more string
	switch p.Meaning {
	case meaning.Object.String():
		if p.Doc == "" && p.Object != "" {
			more = "The " + p.Object + "."
		}
	case meaning.Text.String():
		if p.Doc == "" {
			more = "Text."
		}
	case meaning.Bool.String():
		more = "1 is true, and 0 false."
	case meaning.Instant.String():
		more = "It is the low 32 bits of the MCU's clock."
	case meaning.Span.String(), meaning.SpanOrNumber.String():
		more = "In clock ticks."
	case meaning.Scaled.String():
		more = strings.TrimSpace(fmt.Sprintf("In steps of %g %s", p.Scale, p.Unit)) + "."
	case meaning.Values.String(), meaning.Flags.String():
		var names, docs []string
		for _, v := range p.Values {
			names = append(names, fmt.Sprintf("%d is %s", v.Value, v.Name))
			if v.Doc != "" {
				docs = append(docs, v.Name+": "+v.Doc)
			}
		}
		more = strings.Join(names, ", ") + ". " + strings.Join(docs, " ")
	default:
		if p.Unit != "" {
			more = "In " + p.Unit + "."
		}
	}
	return strings.TrimSpace(p.Doc + " " + more)
}

// Wrap breaks text into lines for a terminal, each of which starts with indent.
func Wrap(indent, text string) []string {
	const width = 100
	if text == "" {
		return nil
	}
	printer := comment.Printer{TextPrefix: indent, TextWidth: width - len(indent)}
	paragraph := &comment.Paragraph{Text: []comment.Text{comment.Plain(text)}}
	wrapped := printer.Text(&comment.Doc{Content: []comment.Block{paragraph}})
	return strings.Split(strings.TrimSuffix(string(wrapped), "\n"), "\n")
}

func firstSentence(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if first, _, more := strings.Cut(text, ". "); more {
		return first + "."
	}
	return text
}
