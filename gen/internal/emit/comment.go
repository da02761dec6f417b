package emit

import (
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/lazyre"
)

var plainText = lazyre.New(`^[A-Za-z][\w =%*.\[\]]*$`)

// inert quotes dictionary text for a comment, unless it is plainly harmless.
func inert(text string) string {
	if plainText().MatchString(text) && !strings.HasSuffix(text, " ") {
		return text
	}
	return strconv.QuoteToASCII(text)
}

var (
	startsWithArticle = lazyre.New(`^(The|An?|One|How|What|Whether) `)
	startsWithVerb    = lazyre.New(`^(Is|Has|[A-Z][a-z]+[^isu\W]s)\b`)
	startsWithPlural  = lazyre.New(`^(Its|\w+ (of|are|per)) `)
	sentenceEnd       = lazyre.New(`\.(\s+[A-Z]|\s*$)|\n\n`)
)

// predicate turns words such as "Starts drying." or "The state." into what follows a
// name in a Go comment: "starts drying." or "is the state.". It fails for other words.
func predicate(words string) (string, bool) {
	switch {
	case startsWithArticle().MatchString(words):
		return "is " + strings.ToLower(words[:1]) + words[1:], true
	case startsWithVerb().MatchString(words) && !startsWithPlural().MatchString(words):
		return strings.ToLower(words[:1]) + words[1:], true
	default:
		return "", false
	}
}

// about returns words as the comment of a name, which Go wants at its start.
func about(name, words string) string {
	if rest, ok := predicate(words); ok {
		return name + " " + rest
	}
	if strings.HasPrefix(words, name+" ") {
		return words
	}
	return name + ": " + words
}

// summary returns the first sentence of a message's words, with a subject such as "That
// command" before it and a space after. It is empty if the words suit no subject.
func summary(subject, words string) string {
	rest, ok := predicate(words)
	if !ok {
		return ""
	}
	if end := sentenceEnd().FindStringIndex(rest); end != nil {
		rest = rest[:end[0]]
	}
	if rest = strings.Join(strings.Fields(rest), " "); !strings.ContainsAny(rest[len(rest)-1:], "!?") {
		rest += "."
	}
	return subject + " " + rest + " "
}

// either joins names as alternatives: "a, b or c".
func either(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
