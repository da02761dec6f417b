package meanings

import (
	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A Firmware is a dictionary with what its messages mean. It is safe for concurrent use.
type Firmware struct {
	Dictionary *parse.Dictionary
	File       File

	resolver *meaning.Resolver
	binding  *codec.Binding
}

// For returns the meanings of one firmware. Entries that do not fit it say nothing; see [File.Check].
func (f File) For(dict *parse.Dictionary) *Firmware {
	return &Firmware{Dictionary: dict, File: f, resolver: f.vendor().For(dict), binding: codec.Bind(dict)}
}

// Constant returns the words for one of the firmware's constants, or "".
func (f *Firmware) Constant(name string) string { return f.resolver.Constant(name) }

// Enumeration returns the words for one of the firmware's enumerations, or "".
func (f *Firmware) Enumeration(name string) string { return f.resolver.Enumeration(name) }

// Object returns the words for a kind of object, or "".
func (f *Firmware) Object(kind string) string { return f.resolver.Object(kind) }

// Message returns the meaning of m. As in an SDK, the file's keys "queries" and "types" override its key
// "messages".
func (f *Firmware) Message(m *parse.Message) meaning.Message {
	means, opts := f.resolver.Message(f.Dictionary, m), &f.File.config.Options
	if q, ok := opts.Queries[m.Name]; ok && m.Kind == parse.Command && f.Dictionary.Lookup(parse.Response, q.Response) != nil {
		means.Query = catalog.Query(q)
	}
	if len(opts.Types) == 0 {
		return means
	}
	for i, p := range means.Params {
		for _, key := range []string{m.Name + "." + p.Name, m.Kind.String() + " " + m.Name + "." + p.Name} {
			if width, ok := meaning.WidthNamed(opts.Types[key]); ok && p.Width != parse.Buffer {
				means.Params[i] = meaning.Param{Name: p.Name, Doc: p.Doc, Width: width, Claims: p.Claims}
			}
		}
	}
	return means
}

// GoNames returns the names that the messages have in an SDK of this firmware and file.
func (f *Firmware) GoNames() map[*parse.Message]gen.GoNames {
	return f.File.config.Options.Names(f.Dictionary)
}

// Declarations returns the firmware's commands and queries as an SDK would declare them.
func (f *Firmware) Declarations() (commands []*codec.Declaration, queries []*codec.Query) {
	for _, m := range f.Dictionary.Messages {
		if m.Kind != parse.Command {
			continue
		}
		means, command := f.Message(m), codec.Declare(m)
		command.InShutdown, command.MoveQueue = means.InShutdown, means.MoveQueue
		commands = append(commands, command)
		if q := means.Query; q.Response != "" {
			queries = append(queries, &codec.Query{
				Command: command, Response: codec.Declare(f.Dictionary.Lookup(parse.Response, q.Response)),
				Repeatable: q.Repeatable, Late: q.Late, ReplyParam: means.Reply.Param, ReplyBytes: means.Reply.Bytes,
			})
		}
	}
	return commands, queries
}
