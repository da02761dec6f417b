package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/suggest"
)

// A reader fills a Config from YAML nodes, which know their lines.
type reader struct {
	*Config
	errs []error
}

const mostErrors = 20

func (r *reader) fail(at *yaml.Node, format string, args ...any) {
	if len(r.errs) < mostErrors {
		r.errs = append(r.errs, fmt.Errorf("%s:%d: %s", r.Path, at.Line, fmt.Sprintf(format, args...)))
	}
}

func (r *reader) read(root *yaml.Node) {
	if root == nil {
		return
	}
	// The keys of another version would only be noise.
	if v := valueOf(root, "version"); v != nil && !isNull(v) && v.Value != "1" {
		r.fail(v, "version is %s, but this kgen reads version 1; upgrade kgen, or correct the number", describe(v))
		return
	}
	r.fields("the file", root, map[string]func(*yaml.Node){
		"version": func(*yaml.Node) {},
		"sources": func(n *yaml.Node) { r.Sources = r.list("sources", n) },
		"package": func(n *yaml.Node) { r.Options.Package = r.entry("package", n) },
		"out":     func(n *yaml.Node) { r.Out = r.scalar("out", n) },
		"only":    func(n *yaml.Node) { r.Options.Only = r.list("only", n) },
		"rename":  func(n *yaml.Node) { r.Options.Rename = r.table("rename", n) },
		"types":   func(n *yaml.Node) { r.Options.Types = r.table("types", n) },
		"queries": r.queries,
	})
}

// fields reads a mapping with a fixed set of keys. A key with no value is left out.
func (r *reader) fields(what string, n *yaml.Node, known map[string]func(*yaml.Node)) {
	r.pairs(what, n, func(key, value *yaml.Node) {
		read, ok := known[key.Value]
		if !ok {
			hint := suggest.Hint(suggest.Near(key.Value, maps.Keys(known)))
			if hint == "" {
				hint = "; the keys are " + strings.Join(slices.Sorted(maps.Keys(known)), ", ")
			}
			r.fail(key, "unknown key %.80q%s", key.Value, hint)
		} else if !isNull(value) {
			read(value)
		}
	})
}

func (r *reader) pairs(what string, n *yaml.Node, visit func(key, value *yaml.Node)) {
	if n.Kind != yaml.MappingNode {
		r.fail(n, `%s: want "key: value" lines, got %s`, what, describe(n))
		return
	}
	seen := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := resolve(pair[0])
		if first, repeated := seen[key.Value]; repeated {
			r.fail(key, "%.80q is given twice; the first is on line %d", key.Value, first)
		} else if r.scalar(what, key) != "" {
			seen[key.Value] = key.Line
			visit(key, resolve(pair[1]))
		}
	}
}

func (r *reader) scalar(what string, n *yaml.Node) string {
	switch {
	case n.Kind != yaml.ScalarNode || isNull(n) || n.Value == "":
		r.fail(n, "%s: want one value, got %s", what, describe(n))
	case strings.Contains(n.Value, notUTF8):
		r.fail(n, "%s: %s is not UTF-8; save the file in that encoding", what, describe(n))
	case strings.ContainsAny(n.Value, "“”‘’") && n.Style == 0:
		r.fail(n, `%s: %s has typographic quotes; use " or none`, what, describe(n))
	default:
		return n.Value
	}
	return ""
}

// entry reads a scalar, and notes its line for [Config.Locate].
func (r *reader) entry(option string, n *yaml.Node) string {
	value := r.scalar(option, n)
	r.lines[entry{option, value}] = n.Line
	return value
}

// list reads a sequence, or a single value.
func (r *reader) list(option string, n *yaml.Node) []string {
	items := n.Content
	if n.Kind != yaml.SequenceNode {
		items = []*yaml.Node{n}
	}
	if len(items) == 0 && option == "only" {
		r.fail(n, "only: the list is empty; leave the key out to get every message")
	}
	var values []string
	for _, item := range items {
		if item = resolve(item); item.Kind == yaml.MappingNode && len(item.Content) == 2 {
			key, value := item.Content[0], item.Content[1]
			if option == "sources" && !isNull(value) {
				r.fail(item, "sources: write a label as LABEL=SOURCE")
				continue
			}
			if isNull(value) { // to YAML, an unquoted sim: is a key
				item = &yaml.Node{Kind: key.Kind, Value: key.Value + ":", Line: key.Line}
			}
		}
		values = append(values, r.entry(option, item))
	}
	return values
}

func (r *reader) table(option string, n *yaml.Node) map[string]string {
	table := map[string]string{}
	r.pairs(option, n, func(key, value *yaml.Node) {
		table[r.entry(option, key)] = r.scalar(option+": "+key.Value, value)
	})
	return table
}

func (r *reader) queries(n *yaml.Node) {
	r.Options.Queries = map[string]gen.Query{}
	r.pairs("queries", n, func(key, value *yaml.Node) {
		var q gen.Query
		what, faults := "queries: "+key.Value, len(r.errs)
		if value.Kind == yaml.MappingNode {
			r.fields(what, value, map[string]func(*yaml.Node){
				"response":   func(n *yaml.Node) { q.Response = r.scalar(what+": response", n) },
				"repeatable": func(n *yaml.Node) { q.Repeatable = r.boolean(what+": repeatable", n) },
				"late":       func(n *yaml.Node) { q.Late = r.boolean(what+": late", n) },
			})
		} else if !isNull(value) {
			q.Response = r.scalar(what, value)
		}
		if q.Response == "" && len(r.errs) == faults {
			r.fail(key, `%s: add "response:" with the name of the message that answers it`, what)
		}
		r.Options.Queries[r.entry("queries", key)] = q
	})
}

func (r *reader) boolean(what string, n *yaml.Node) bool {
	switch strings.ToLower(n.Value) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		r.fail(n, "%s: want true or false, got %s", what, describe(n))
	}
	return false
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func valueOf(mapping *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if pair[0].Value == key {
			return resolve(pair[1])
		}
	}
	return nil
}

func describe(n *yaml.Node) string {
	switch {
	case n.Kind == yaml.SequenceNode:
		return "a list"
	case n.Kind == yaml.MappingNode:
		return `"key: value" lines`
	case isNull(n):
		return "nothing"
	default:
		return fmt.Sprintf("%.60q", n.Value)
	}
}
