package meaning

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/yamlread"
	"github.com/kgen-project/kgen/parse"
)

// Parse reads a file that has only the keys of [Fields]. Its error lists each fault
// with its line.
func Parse(path string, text []byte) (*Entries, error) {
	if len(text) > parse.MaxSize {
		return nil, fmt.Errorf("%s: the file is %w of %d MiB", path, parse.ErrLimit, parse.MaxSize>>20)
	}
	entries := &Entries{}
	if err := entries.parse(path, text); err != nil {
		return nil, err
	}
	return entries, nil
}

func (s *Entries) parse(path string, text []byte) error {
	r := &yamlread.Reader{Path: path}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for read := false; ; {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return r.Err()
		case err != nil:
			return fmt.Errorf("%s: %w", path, err)
		case len(doc.Content) == 0 || yamlread.IsNull(doc.Content[0]):
		case read:
			r.Fail(&doc, "a second document starts here; join it to the first")
		default:
			read = true
			r.Fields("the file", doc.Content[0], s.Fields(r))
		}
	}
}

// Fields returns the readers of the top-level keys that are about meaning: messages,
// named, objects, constants and enumerations. They add to s, and report to r.
func (s *Entries) Fields(r *yamlread.Reader) yamlread.Fields {
	s.path = r.Path
	if s.messages == nil {
		s.messages, s.named = map[string][]*Entry{}, map[string]*Names{}
		s.objects, s.constants, s.enumerations = map[string]words{}, map[string]words{}, map[string]words{}
	}
	in := reader{r, new(int)}
	return yamlread.Fields{
		"messages":     func(n *yaml.Node) { in.messages(n, s.messages) },
		"named":        func(n *yaml.Node) { in.sharedSets(n, s.named) },
		"objects":      func(n *yaml.Node) { in.docs("objects", n, s.objects) },
		"constants":    func(n *yaml.Node) { in.docs("constants", n, s.constants) },
		"enumerations": func(n *yaml.Node) { in.docs("enumerations", n, s.enumerations) },
	}
}

type reader struct {
	*yamlread.Reader
	values *int // how many names its sets have had
}

func (r reader) doc(what string, n *yaml.Node) string {
	return strings.TrimSpace(r.words(what+": doc", n))
}

func (r reader) docs(what string, n *yaml.Node, into map[string]words) {
	r.pairs(what, n, func(key, value *yaml.Node) {
		into[key.Value] = words{r.doc(what+": "+key.Value, value), key.Line}
	})
}

// fields is [yamlread.Reader.Fields] for a mapping that may hold a doc. Within braces a
// comma ends a doc, and makes a key of its remainder, which is worth its own error.
func (r reader) fields(what string, n *yaml.Node, known yamlread.Fields) {
	if n.Kind == yaml.MappingNode && n.Style&yaml.FlowStyle != 0 {
		for i := 2; i+1 < len(n.Content); i += 2 {
			key := n.Content[i]
			if n.Content[i-2].Value == "doc" && known[key.Value] == nil && yamlread.IsNull(n.Content[i+1]) {
				r.Fail(key, "%s: within { }, put a doc that has a comma in quotes", what)
				return
			}
		}
	}
	r.Fields(what, n, known)
}

// isSentence tells a doc that stands alone from a misspelt word of the schema.
func isSentence(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && (strings.Contains(strings.TrimSpace(n.Value), " ") ||
		strings.HasSuffix(n.Value, ".") || strings.HasSuffix(n.Value, "。"))
}

func (r reader) messages(n *yaml.Node, into map[string][]*Entry) {
	r.pairs("messages", n, func(key, value *yaml.Node) {
		items := r.Items(value)
		if len(items) > mostEntries {
			r.Fail(key, "%s: %d entries are over the limit of %d; give one for each format", key.Value, len(items), mostEntries)
			return
		}
		for _, item := range items {
			e := &Entry{Name: key.Value, line: key.Line}
			if item != value {
				e.line = item.Line
			}
			r.entry(e, item)
			into[e.Name] = append(into[e.Name], e)
		}
	})
}

func (r reader) entry(e *Entry, n *yaml.Node) {
	what := e.Name
	if isSentence(n) {
		e.Doc = r.doc(what, n)
		return
	}
	r.fields(what, n, yamlread.Fields{
		"doc":        func(n *yaml.Node) { e.Doc = r.doc(what, n) },
		"kind":       func(n *yaml.Node) { e.Kind = oneOf(r, what+": kind", n, kinds) },
		"version":    func(*yaml.Node) {}, // a file of an earlier release may have it; it is ignored
		"creates":    func(n *yaml.Node) { e.Creates = r.objectKind(what+": creates", n) },
		"query":      func(n *yaml.Node) { e.Query = r.query(what+": query", n) },
		"reply_size": func(n *yaml.Node) { e.Reply = r.size(what+": reply_size", n) },
		"params":     func(n *yaml.Node) { r.params(e, n) },
		"in_shutdown": func(n *yaml.Node) {
			e.InShutdown, e.saysInShutdown = r.Bool(what+": in_shutdown", n), true
		},
		"move_queue": func(n *yaml.Node) {
			e.MoveQueue, e.saysMoveQueue = r.Bool(what+": move_queue", n), true
		},
	})
	if e.Creates == catalog.AnyObject {
		r.Fail(n, "%s: creates: %q stands for every kind; choose another name", what, e.Creates)
	}
}

var kinds = map[string]parse.Kind{"command": parse.Command, "response": parse.Response}

func (r reader) query(what string, n *yaml.Node) (q catalog.Query) {
	if n.Kind != yaml.MappingNode {
		return catalog.Query{Response: r.Scalar(what, n)}
	}
	faults := r.Faults()
	r.Fields(what, n, yamlread.Fields{
		"response":   func(n *yaml.Node) { q.Response = r.Scalar(what+": response", n) },
		"repeatable": func(n *yaml.Node) { q.Repeatable = r.Bool(what+": repeatable", n) },
		"late":       func(n *yaml.Node) { q.Late = r.Bool(what+": late", n) },
	})
	if q.Response == "" && r.Faults() == faults {
		r.Fail(n, `%s: add "response:" with the name of the message that answers it`, what)
	}
	return q
}

func (r reader) size(what string, n *yaml.Node) catalog.Size {
	const longestBuffer = 255
	if n.ShortTag() == "!!int" {
		return catalog.Size{Bytes: int(r.integer(what, n, 1, longestBuffer))}
	}
	return catalog.Size{Param: r.Scalar(what, n)}
}

// integer reads a whole number in decimal, or with a prefix such as 0x.
func (r reader) integer(what string, n *yaml.Node, lo, hi int64) int64 {
	digits, base := strings.ReplaceAll(n.Value, "_", ""), 0
	if strings.Trim(digits, "+-0123456789") == "" {
		base = 10 // 010 is ten, as in YAML 1.2
	}
	v, err := strconv.ParseInt(digits, base, 64)
	if err != nil || v < lo || v > hi {
		r.Fail(n, "%s: want a whole number from %d to %d, got %s", what, lo, hi, yamlread.Describe(n))
		return lo
	}
	return v
}
