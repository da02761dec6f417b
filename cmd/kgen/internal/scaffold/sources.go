package scaffold

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/parse"
)

const defaultDictionary = "klipper.dict"

// A Source is one argument of kgen init, with its dictionary.
type Source struct {
	config.Source
	Labelled   bool // the label was given, and is not just the file's name
	Dictionary *parse.Dictionary
}

// save returns the dictionaries that are not in the working directory yet, and each source as kgen.yaml lists it.
func save(sources []Source) (files []File, listed []string, err error) {
	taken := map[string]bool{} // in lower case, as some file systems compare names
	for _, s := range sources {
		name := s.Name // the catalog is a part of kgen, and needs no copy
		if !source.IsCatalog(name) {
			name = freeName(dictionaryName(s, len(sources) > 1), func(name string) bool {
				isAnother := func(other Source) bool { return holds(name, other.Dictionary) }
				return taken[strings.ToLower(name)] || !holds(name, s.Dictionary) && slices.ContainsFunc(sources, isAnother)
			})
			taken[strings.ToLower(name)] = true
			if !source.Exists(name) {
				files = append(files, File{name, s.Dictionary.JSON})
			} else if !holds(name, s.Dictionary) {
				return nil, nil, fmt.Errorf("%s is in the way, and is not the dictionary of %s; move it, or make it the source",
					name, source.Label(s.Name))
			}
		}
		if s.Labelled {
			name = s.Label + "=" + name
		}
		listed = append(listed, name)
	}
	return files, listed, nil
}

// dictionaryName keeps the name of a source that is plainly a dictionary's. Any other is
// named after its label if it is one of several.
func dictionaryName(s Source, several bool) string {
	plain := regexp.MustCompile(`^\w[\w.-]*\.(dict|json)$`)
	switch base, byLabel := filepath.Base(s.Name), s.Label+".dict"; {
	case plain.MatchString(base):
		return base
	case several && plain.MatchString(byLabel):
		return byLabel
	default:
		return defaultDictionary
	}
}

// freeName numbers a name, as in klipper-2.dict, until it is not taken.
func freeName(name string, taken func(string) bool) string {
	free, extension := name, filepath.Ext(name)
	for n := 2; taken(free); n++ {
		free = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(name, extension), n, extension)
	}
	return free
}

// holds reports whether the file with this name is dict, in any encoding.
func holds(name string, dict *parse.Dictionary) bool {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() > 4*parse.MaxSize {
		return false
	}
	text, err := os.ReadFile(name)
	if err != nil {
		return false
	}
	saved, err := parse.Parse(text)
	return err == nil && bytes.Equal(bytes.TrimSpace(saved.JSON), bytes.TrimSpace(dict.JSON))
}
