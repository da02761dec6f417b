package config

import (
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/yamlread"
)

// A reader fills a Config from YAML nodes, which know their lines.
type reader struct {
	*Config
	*yamlread.Reader
}

// versions are those that a file may state. They have the same keys, and give the same SDK.
var versions = []string{"1", "2"}

func (r *reader) read(root *yaml.Node) {
	if root == nil {
		return
	}
	if v := valueOf(root, "version"); v != nil && !yamlread.IsNull(v) && !slices.Contains(versions, v.Value) {
		r.Fail(v, "version is %s, but this kgen reads versions 1 and 2; upgrade kgen, or correct the number",
			yamlread.Describe(v))
		return // the keys of another version would only be noise
	}
	keys := yamlread.Fields{
		"version": func(*yaml.Node) {},
		"sources": func(n *yaml.Node) { r.Sources = r.list("sources", n) },
		"against": func(n *yaml.Node) { r.Against = r.list("against", n) },
		"package": func(n *yaml.Node) { r.Options.Package = r.entry("package", n) },
		"out":     func(n *yaml.Node) { r.Out = r.Scalar("out", n) },
		"only":    func(n *yaml.Node) { r.Options.Only = r.list("only", n) },
		"rename":  func(n *yaml.Node) { r.Options.Rename = r.table("rename", n) },
		"types":   func(n *yaml.Node) { r.Options.Types = r.table("types", n) },
		"queries": r.queries,
		"doc":     func(n *yaml.Node) { r.Options.Doc = r.Prose("doc", n) },
	}
	entries := &meaning.Entries{}
	r.Options.Meanings = (*gen.Meanings)(entries)
	maps.Copy(keys, entries.Fields(r.Reader))
	r.Fields("the file", root, keys)
	if messages := valueOf(root, "messages"); messages != nil && messages.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(messages.Content, 2) {
			r.lines[entry{"messages", pair[0].Value}] = pair[0].Line
		}
	}
}

// entry reads a scalar, and notes its line for [Config.Locate].
func (r *reader) entry(option string, n *yaml.Node) string {
	value := r.Scalar(option, n)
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
		r.Fail(n, "only: the list is empty; leave the key out to get every message")
	}
	var values []string
	for _, item := range items {
		if item = yamlread.Resolve(item); item.Kind == yaml.MappingNode && len(item.Content) == 2 {
			key, value := item.Content[0], item.Content[1]
			if option == "sources" && !yamlread.IsNull(value) {
				r.Fail(item, "sources: write a label as LABEL=SOURCE")
				continue
			}
			if yamlread.IsNull(value) { // to YAML, an unquoted sim: is a key
				item = &yaml.Node{Kind: key.Kind, Value: key.Value + ":", Line: key.Line}
			}
		}
		values = append(values, r.entry(option, item))
	}
	return values
}

func (r *reader) table(option string, n *yaml.Node) map[string]string {
	table := map[string]string{}
	r.Pairs(option, n, func(key, value *yaml.Node) {
		table[r.entry(option, key)] = r.Scalar(option+": "+key.Value, value)
	})
	return table
}

func (r *reader) queries(n *yaml.Node) {
	r.Options.Queries = map[string]gen.Query{}
	r.Pairs("queries", n, func(key, value *yaml.Node) {
		var q gen.Query
		what, faults := "queries: "+key.Value, r.Faults()
		if value.Kind == yaml.MappingNode {
			r.Fields(what, value, yamlread.Fields{
				"response":   func(n *yaml.Node) { q.Response = r.Scalar(what+": response", n) },
				"repeatable": func(n *yaml.Node) { q.Repeatable = r.Bool(what+": repeatable", n) },
				"late":       func(n *yaml.Node) { q.Late = r.Bool(what+": late", n) },
			})
		} else if !yamlread.IsNull(value) {
			q.Response = r.Scalar(what, value)
		}
		if q.Response == "" && r.Faults() == faults {
			r.Fail(key, `%s: add "response:" with the name of the message that answers it`, what)
		}
		r.Options.Queries[r.entry("queries", key)] = q
	})
}

func valueOf(mapping *yaml.Node, key string) *yaml.Node {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if pair[0].Value == key {
			return yamlread.Resolve(pair[1])
		}
	}
	return nil
}
