package meaning

import (
	"go/token"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/yamlread"
	"github.com/kgen-project/kgen/parse"
)

// typeWords are the types that need no more than a word.
var typeWords = map[string]Type{
	"plain": Plain, "bool": Bool, "span": Span, "span_or_number": SpanOrNumber, "text": Text,
	actingInstant: Instant, "deadline": Instant, timestamp: Instant,
}

const (
	actingInstant = "instant"   // the only word for an instant that also schedules its command
	timestamp     = "timestamp" // the only word for one that the MCU does not wait for
)

const signedByte = "int8" // see [Param.Int8]

var widths = map[string]parse.Type{
	signedByte: parse.Int16,

	"uint8": parse.Uint8, "uint16": parse.Uint16, "int16": parse.Int16, "uint32": parse.Uint32, "int32": parse.Int32,
}

// WidthNamed returns the integer type that a word such as "uint16" stands for.
func WidthNamed(word string) (parse.Type, bool) {
	width, ok := widths[word]
	return width, ok && word != signedByte
}

var claims = map[string]catalog.Claim{
	string(catalog.ClaimsPin):    catalog.ClaimsPin,
	string(catalog.ClaimsBusPin): catalog.ClaimsBusPin,
	string(catalog.ClaimsBus):    catalog.ClaimsBus,
	string(catalog.ClaimsNone):   catalog.ClaimsNone,
}

// oneOf reads one of a fixed set of words.
func oneOf[T any](r reader, what string, n *yaml.Node, known map[string]T) T {
	word := r.Scalar(what, n)
	v, ok := known[word]
	if !ok && word != "" {
		hint := yamlread.Choices(word, "choices", slices.Collect(maps.Keys(known)))
		r.Fail(n, "%s: %.80q is unknown%s", what, word, hint)
	}
	return v
}

func (r reader) params(e *Entry, n *yaml.Node) {
	r.pairs(e.Name+": params", n, func(key, value *yaml.Node) {
		p, source := Param{Name: key.Value}, paramSource{line: key.Line}
		if !yamlread.IsNull(value) { // or else it is only named
			r.param(e.Name+": "+p.Name, value, &p, &source)
		}
		e.Params, e.params = append(e.Params, p), append(e.params, source)
		if source.acts && e.ActsAt == "" {
			e.ActsAt = p.Name
		}
	})
}

func (r reader) param(what string, n *yaml.Node, p *Param, source *paramSource) {
	typedBy := ""
	// typing wraps the reader of a key that gives the type, of which there may be one.
	typing := func(key string, t Type, read func(what string, n *yaml.Node)) func(*yaml.Node) {
		return func(n *yaml.Node) {
			if typedBy != "" {
				r.Fail(n, "%s: %q and %q each give the parameter a type; keep one", what, typedBy, key)
			}
			typedBy, source.typed, p.Type = key, true, t
			read(what+": "+key, n)
		}
	}
	word := typing("type", Plain, func(what string, n *yaml.Node) {
		p.Type, source.acts = oneOf(r, what, n, typeWords), n.Value == actingInstant
		p.Timestamp = n.Value == timestamp
	})
	keys := yamlread.Fields{
		"doc":    func(n *yaml.Node) { p.Doc = r.doc(what, n) },
		"unit":   func(n *yaml.Node) { p.Unit = r.words(what+": unit", n) },
		"width":  func(n *yaml.Node) { p.Width, p.Int8 = oneOf(r, what+": width", n, widths), n.Value == signedByte },
		"claims": func(n *yaml.Node) { p.Claims = oneOf(r, what+": claims", n, claims) },
		"type":   word,
		"object": typing("object", Object, func(what string, n *yaml.Node) { p.Object = r.objectKind(what, n) }),
		"scale":  typing("scale", Scaled, func(what string, n *yaml.Node) { p.Scale = r.scale(what, n) }),
		"named":  typing("named", Values, func(what string, n *yaml.Node) { source.named = r.Scalar(what, n) }),
		"values": typing("values", Values, func(what string, n *yaml.Node) { p.Set = r.set(what, n, false) }),
		"flags":  typing("flags", Flags, func(what string, n *yaml.Node) { p.Set = r.set(what, n, true) }),
	}
	first := n.Value
	if end := strings.IndexAny(first, " ,:="); end >= 0 {
		first = first[:end]
	}
	_, startsWithType := typeWords[first]
	switch {
	case n.Kind != yaml.ScalarNode:
		r.fields(what, n, keys)
	case widths[n.Value] != 0:
		r.Fail(n, "%s: a width is written {width: %s}", what, n.Value)
	case keys[first] != nil || startsWithType && first != n.Value:
		r.Fail(n, "%s: %s is neither a type nor a sentence; write keys, as in {doc: The fan., type: bool} or {scale: 0.5}",
			what, yamlread.Describe(n))
	case isSentence(n):
		p.Doc = r.doc(what, n)
	default:
		word(n)
	}
}

// isName reports whether s can become the whole of a Go name.
func isName(s string) bool {
	const longest = 80
	first, _ := utf8.DecodeRuneInString(s)
	return unicode.IsLetter(first) && len(s) <= longest && token.IsIdentifier("_"+s)
}

func (r reader) objectKind(what string, n *yaml.Node) string {
	kind := r.Scalar(what, n)
	if kind != "" && !isName(kind) {
		r.Fail(n, "%s: want a kind of object such as digital_out, got %s", what, yamlread.Describe(n))
	}
	return kind
}

func (r reader) scale(what string, n *yaml.Node) float64 {
	// The bounds keep every 32-bit count, and the scale's inverse, finite.
	const least, most = 1e-100, 1e100
	scale, err := strconv.ParseFloat(n.Value, 64)
	if err != nil || !(scale >= least && scale <= most) {
		r.Fail(n, "%s: want what one count is worth, a number above zero such as 0.01, got %s", what, yamlread.Describe(n))
	}
	return scale
}

func (r reader) sharedSets(n *yaml.Node, into map[string]*Names) {
	r.pairs("named", n, func(key, value *yaml.Node) {
		what, doc, faults := "named: "+key.Value, "", r.Faults()
		var sets []*Names
		r.fields(what, value, yamlread.Fields{
			"doc":    func(n *yaml.Node) { doc = r.doc(what, n) },
			"values": func(n *yaml.Node) { sets = append(sets, r.set(what+": values", n, false)) },
			"flags":  func(n *yaml.Node) { sets = append(sets, r.set(what+": flags", n, true)) },
		})
		switch {
		case r.Faults() > faults:
		case !isName(key.Value):
			r.Fail(key, "named: want a name such as FanMode, got %s", yamlread.Describe(key))
		case len(sets) != 1:
			r.Fail(key, `%s: give either "values:" or "flags:"`, what)
		default:
			sets[0].Name, sets[0].Doc, sets[0].line = key.Value, doc, key.Line
			into[key.Value] = sets[0]
		}
	})
}

func (r reader) set(what string, n *yaml.Node, flags bool) *Names {
	set := &Names{Flags: flags}
	if !r.affordValues(what, n) {
		return set
	}
	r.pairs(what, n, func(key, value *yaml.Node) {
		if key.ShortTag() == "!!int" && value.ShortTag() == "!!str" {
			r.Fail(key, "%s: write the name first, as in {Dry: 0}", what)
			return
		}
		what, v := what+": "+key.Value, Value{Name: key.Value}
		number, faults := value, r.Faults()
		if value.Kind == yaml.MappingNode {
			number = &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: value.Line}
			r.fields(what, value, yamlread.Fields{
				"doc":   func(n *yaml.Node) { v.Doc = r.doc(what, n) },
				"value": func(n *yaml.Node) { number = n },
			})
		}
		v.Value = r.integer(what, number, math.MinInt32, math.MaxUint32)
		if flags && v.Value <= 0 && r.Faults() == faults {
			r.Fail(number, "%s: want the mask of its bits, such as 1, 2 or 0x80, got %d", what, v.Value)
		}
		set.Values = append(set.Values, v)
	})
	if n.Kind == yaml.MappingNode && len(n.Content) == 0 {
		r.Fail(n, "%s: give at least one name, as in {Dry: 1}", what)
	}
	return set
}
