// Package meanings tells kgen's tools what a firmware's messages mean. It starts from the catalog, and a vendor's
// kgen.yaml overrides that.
//
//	file, err := meanings.Load("kgen.yaml")
//	firmware := file.For(dict)
//	command, err := firmware.Parse("acme_set oid=0 target=55.5°C mode=Store")
//
// A file has the limits of package config. A message is one line, and nothing is kept from one to the next.
package meanings

import (
	"context"
	"os"
	"slices"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

// A File is a vendor's kgen.yaml. The zero value stands for no file, and leaves all to the catalog.
type File struct {
	config  config.Config
	entries map[string][]*meaning.Entry // by the name of their message
}

// Load reads the file at path.
func Load(path string) (File, error) {
	cfg, err := config.Load(path)
	if err != nil {
		return File{}, err
	}
	f := File{config: *cfg, entries: map[string][]*meaning.Entry{}}
	for _, e := range f.vendor().All() {
		f.entries[e.Name] = append(f.entries[e.Name], e)
	}
	return f, nil
}

func (f File) vendor() *meaning.Entries { return (*meaning.Entries)(f.config.Options.Meanings) }

// Describes reports whether the file says what m means.
func (f File) Describes(m *parse.Message) bool {
	_, paired := f.config.Options.Queries[m.Name]
	return paired && m.Kind == parse.Command ||
		slices.ContainsFunc(f.entries[m.Name], func(e *meaning.Entry) bool { return e.AppliesTo(m) })
}

// Response returns the name of the response to a command, or "". It is for a log, which has
// no dictionary to tell whether the firmware has that response.
func (f File) Response(command *parse.Message) string {
	if q, ok := f.config.Options.Queries[command.Name]; ok {
		return q.Response
	}
	for _, e := range slices.Backward(f.entries[command.Name]) {
		if e.Query.Response != "" && e.AppliesTo(command) {
			return e.Query.Response
		}
	}
	q, _ := catalog.QueryOf(command.Name, command, func(string) bool { return true })
	return q.Response
}

// An UnfitError lists the entries of a file that fit none of the firmwares that they were held against.
type UnfitError struct {
	error
	// Excusable means that the file describes these firmwares in part, and that the rest
	// may be for another release, whose dictionary is not at hand.
	Excusable bool
}

// Check holds the file against some firmwares together with the file's own sources, as
// kgen generate does. It returns nil if every entry fits one of them.
func (f File) Check(ctx context.Context, firmwares ...*parse.Dictionary) *UnfitError {
	if f.config.Path == "" || len(firmwares) > 0 && f.faults(firmwares) == nil {
		return nil
	}
	saved, complete := f.savedSources(ctx)
	if len(firmwares) == 0 && !complete {
		return nil
	}
	all := slices.Concat(saved, firmwares)
	err := f.faults(all)
	if err == nil {
		return nil
	}
	described := slices.ContainsFunc(all, func(dict *parse.Dictionary) bool { return slices.ContainsFunc(dict.Messages, f.Describes) })
	return &UnfitError{err, described && !complete}
}

// faults returns what kgen generate would find wrong with the file. It ignores the keys that choose the package
// and the subset of messages.
func (f File) faults(firmwares []*parse.Dictionary) error {
	var sources []gen.Source
	for _, dict := range firmwares {
		sources = append(sources, gen.Source{Dictionary: dict})
	}
	// The options are checked before the subset is taken, so the smallest subset will do.
	opts := f.config.Options
	opts.Package, opts.Only = "sdk", []string{"identify"}
	_, err := gen.Generate(sources, opts)
	return f.config.Locate(err)
}

// savedSources returns the dictionaries of the file's sources, and whether it has sources and
// these are all of them. It opens no device and no pipe: the user has not named one.
func (f File) savedSources(ctx context.Context) (saved []*parse.Dictionary, complete bool) {
	list, _ := f.config.SourceList(nil) // a fault in a label leaves the list empty
	for _, s := range list {
		if info, err := os.Stat(s.Name); !source.IsCatalog(s.Name) && (err != nil || !info.Mode().IsRegular() || s.Name == "-") {
			continue
		}
		if dict, err := new(source.Loader).Load(ctx, s.Name); err == nil {
			saved = append(saved, dict)
		}
	}
	return saved, len(list) > 0 && len(saved) == len(list)
}
