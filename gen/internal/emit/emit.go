// Package emit prints a plan as Go source, with jennifer. It makes no decisions.
package emit

import (
	"fmt"
	"go/ast"
	"maps"
	"slices"
	"sync"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
	"github.com/kgen-project/kgen/parse"
)

// The files of an SDK. Their names are fixed, so none can be a build constraint.
const (
	clientFile       = "client.gen.go"
	commandsFile     = "commands.gen.go"
	constantsFile    = "constants.gen.go"
	enumerationsFile = "enumerations.gen.go"
	indexFile        = "index.gen.go"
	objectsFile      = "objects.gen.go"
	responsesFile    = "responses.gen.go"
	valuesFile       = "values.gen.go"
)

// FileNames has every name that any version has written, so that what an earlier
// one left can be removed.
var FileNames = []string{
	clientFile, commandsFile, constantsFile, enumerationsFile, indexFile, objectsFile, responsesFile, valuesFile,
}

// Files returns the formatted source of sdk, by file name, and the syntax trees of those files.
func Files(sdk *plan.SDK) (map[string][]byte, []*ast.File, error) {
	files := map[string]file{}
	open := func(name string) file {
		if _, ok := files[name]; !ok {
			files[name] = file{gosource.NewFile(sdk.Package, gosource.Header)}
		}
		return files[name]
	}

	open(clientFile).client(sdk)
	open(indexFile).index(sdk)
	open(constantsFile).constants(sdk.Constants)
	for _, e := range sdk.Enumerations {
		open(enumerationsFile).enumeration(e)
	}
	for _, o := range sdk.Objects {
		open(objectsFile).object(o)
	}
	for _, set := range sdk.ValueSets {
		open(valuesFile).valueSet(set)
	}
	for _, m := range sdk.Messages {
		name, declare := responsesFile, file.response
		if m.Kind == parse.Command {
			name, declare = commandsFile, file.command
		}
		f := open(name)
		f.AsText(func() { declare(f, m) })
	}
	return render(files)
}

// render formats the files side by side, as that is most of the generator's work.
func render(files map[string]file) (map[string][]byte, []*ast.File, error) {
	names := slices.Sorted(maps.Keys(files))
	texts, trees, errs := make([][]byte, len(names)), make([]*ast.File, len(names)), make([]error, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		wg.Go(func() { texts[i], trees[i], errs[i] = files[name].Format() })
	}
	wg.Wait()

	sources := map[string][]byte{}
	for i, name := range names {
		if errs[i] != nil {
			return nil, nil, fmt.Errorf("%s: %w", name, errs[i])
		}
		sources[name] = texts[i]
	}
	return sources, trees, nil
}
