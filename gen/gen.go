package gen

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/kgen-project/kgen/gen/internal/emit"
	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/gen/internal/surface"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/gosource"
	"github.com/kgen-project/kgen/parse"
)

// Files is the Go source of one package, by file name.
type Files map[string][]byte

// IsGenerated reports whether a file is one that [Generate] returned, in this
// version or an earlier one, going by its name and its first line. A copy under
// another name is not.
func IsGenerated(name string, source []byte) bool {
	return slices.Contains(emit.FileNames, name) && bytes.HasPrefix(source, []byte(gosource.Header+"\n"))
}

// A Source is one firmware that the SDK is for.
type Source struct {
	Dictionary *parse.Dictionary
	// Label is added to the Go name of a message whose format in this source fits that of no earlier source. With
	// no label, such a name gets a suffix that is made from its format.
	Label string
}

// Options shape an SDK. Only Package is required.
//
// A key of Rename or Types is the name of a message, an enumeration or a constant;
// or "message.parameter"; or "enumeration.name". Where that is ambiguous, it starts
// with the kind and a space: "command", "response", "output", "enumeration" or
// "constant". Rename also takes a kind of "object" and a "named" set. Those need their
// kind only if a message, an enumeration or a constant has the same name.
type Options struct {
	// Package is the name of the Go package.
	Package string
	// Doc opens the package's documentation.
	Doc string
	// Meanings describes a firmware's own messages.
	Meanings *Meanings
	// Only limits the SDK to the messages whose name or Go name matches one of
	// these patterns, with *, ? and [a-z], and to the responses of their queries.
	// It changes no Go name.
	Only []string
	// Rename gives Go names.
	Rename map[string]string
	// Types gives Go types: uint8, uint16, int16, uint32 or int32 for an integer
	// parameter, and int64, float64 or string for a constant.
	Types map[string]string
	// Queries pairs commands, by name, with their responses. An entry replaces
	// what kgen knows of that command.
	Queries map[string]Query
}

// Meanings says what a firmware's own messages mean. kgen knows the meanings of Klipper's already.
type Meanings meaning.Entries

// ParseMeanings reads YAML that has only the keys messages, named, objects, constants
// and enumerations of a kgen.yaml. Errors start with path and a line, also those that
// [Generate] returns for an entry that fits no source. The text may have 4 MiB.
func ParseMeanings(path string, yaml []byte) (*Meanings, error) {
	entries, err := meaning.Parse(path, yaml)
	return (*Meanings)(entries), err
}

// A Query says how a command is answered.
type Query struct {
	Response   string // its name
	Repeatable bool   // the command may be sent again if the response is lost
	Late       bool   // the response comes some time after the command's ack
}

// An OptionError is an entry of [Options] that cannot be applied.
type OptionError struct {
	Option  string // "package", "only", "rename", "types", "queries" or "messages"
	Key     string // the name, pattern or key at fault
	Problem string // the rest of a sentence about Key, with any suggestion
}

// Error names the entry and its problem.
func (e *OptionError) Error() string { return fmt.Sprintf("%s: %q %s", e.Option, e.Key, e.Problem) }

// Generate returns one SDK for all the sources. The first source decides the
// plain names and types, and appending a source changes none of them.
//
// If opts does not suit the sources, the error joins an [*OptionError] for each
// entry at fault. For a source with more than 65,536 parameters or 16,384
// constants, it wraps [parse.ErrLimit].
func Generate(sources []Source, opts Options) (Files, error) {
	sdk, err := buildPlan(sources, opts)
	if err != nil {
		return nil, err
	}
	files, syntax, err := emit.Files(sdk)
	if err != nil {
		return nil, fmt.Errorf("the generated code is not valid Go, which is a fault in kgen: %w", err)
	}
	if err := surface.CheckNames(syntax); err != nil {
		return nil, fmt.Errorf("the generated code would not compile: %w; rename one of the two", err)
	}
	return files, nil
}

func buildPlan(sources []Source, opts Options) (*plan.SDK, error) {
	if len(sources) == 0 {
		return nil, errors.New("no dictionary to generate from")
	}
	var from []plan.Source
	var dicts []*parse.Dictionary
	for i, s := range sources {
		if s.Dictionary == nil {
			return nil, fmt.Errorf("source %d has no dictionary", i+1)
		}
		if err := checkSize(s.Dictionary); err != nil {
			return nil, fmt.Errorf("source %d: %w", i+1, err)
		}
		from, dicts = append(from, plan.Source(s)), append(dicts, s.Dictionary)
	}
	resolver, err := meaning.NewResolver((*meaning.Entries)(opts.Meanings), dicts...)
	if err != nil {
		return nil, err
	}
	sdk, faults := plan.Build(from, plan.Options{
		Package: opts.Package, Doc: opts.Doc, Resolver: resolver,
		Only: opts.Only, Rename: opts.Rename, Types: opts.Types, Queries: opts.pairings(),
	})
	var errs []error
	for _, fault := range faults {
		errs = append(errs, new(OptionError(fault)))
	}
	return sdk, errors.Join(errs...)
}

func (o Options) pairings() map[string]plan.Pairing {
	pairings := map[string]plan.Pairing{}
	for command, q := range o.Queries {
		pairings[command] = plan.Pairing(q)
	}
	return pairings
}

// Within the limits of package parse, a dictionary can still have millions of
// parameters, whose source would take gigabytes to format. Real ones have 500.
const (
	maxParams    = 65536
	maxConstants = 16384
)

func checkSize(dict *parse.Dictionary) error {
	params := 0
	for _, m := range dict.Messages {
		params += len(m.Params)
	}
	switch {
	case params > maxParams:
		return fmt.Errorf("%d parameters are %w of 65,536 for an SDK", params, parse.ErrLimit)
	case len(dict.Constants) > maxConstants:
		return fmt.Errorf("%d constants are %w of 16,384 for an SDK", len(dict.Constants), parse.ErrLimit)
	}
	return nil
}
