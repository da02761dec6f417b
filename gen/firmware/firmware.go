// Package firmware generates the MCU's side of the protocol from a Go package that declares
// its commands with //kgen: directives: the dispatcher, the dictionary of each board, and
// what the messages mean.
//
//	files, err := firmware.Generate(ctx, "dryer")
//	dict, err := parse.Parse(files[firmware.DictionaryFile])
//
// It needs the go command, to find the packages that the source imports. It builds nothing,
// writes nothing, and gives the same bytes for the same source.
package firmware

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/dictionary"
	"github.com/kgen-project/kgen/gen/internal/firmware/emit"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/gen/internal/firmware/read"
	"github.com/kgen-project/kgen/internal/gosource"
	"github.com/kgen-project/kgen/internal/textfile"
	"github.com/kgen-project/kgen/parse"
)

// The files of a firmware, beside firmware.gen.go. Each board adds firmware.BOARD.gen.go, and each
// chip firmware.BOARD.dict.
const (
	DictionaryFile = stem + dictionarySuffix // of the process and the simulator
	MeaningsFile   = stem + ".yaml"          // a kgen.yaml, whose sources are the dictionaries
)

const stem, codeSuffix, dictionarySuffix = "firmware", ".gen.go", ".dict"

const codeFile = stem + codeSuffix

// Generate returns the files that belong in the directory of a firmware's package, by name. A
// package that has modules and no firmware gets only firmware.gen.go.
//
// The error lists each mistake in the source, with its file and line.
func Generate(ctx context.Context, dir string) (map[string][]byte, error) {
	fw, err := read.Dir(ctx, dir, func(name string, text []byte) bool { return name == codeFile || IsGenerated(name, text) })
	if err != nil {
		return nil, err
	}
	files, err := printFiles(fw)
	if err != nil {
		return nil, fmt.Errorf("the generated code is not valid Go, which is a fault in kgen: %w", err)
	}
	return files, nil
}

func printFiles(fw *plan.Firmware) (files map[string][]byte, err error) {
	files = map[string][]byte{}
	if files[codeFile], err = emit.Firmware(fw); err != nil || fw.Type == "" {
		return files, err
	}
	var sources []string
	for _, board := range fw.Boards {
		name, text := stem+"."+board.Name+dictionarySuffix, dictionary.JSON(fw, board)
		if board.Tag == "" {
			name = DictionaryFile
		}
		files[name], sources = text, append(sources, name)
		if files[stem+"."+board.Name+codeSuffix], err = emit.Board(fw, board, dictionary.Compress(text)); err != nil {
			return nil, err
		}
	}
	files[MeaningsFile] = dictionary.Meanings(fw, sources)
	return files, nil
}

// IsGenerated reports whether a file is one that [Generate] returned, for this source or an
// earlier one, going by its name and its content. Such a file may be replaced or removed.
func IsGenerated(name string, text []byte) bool {
	hasHeader := func(header string) bool { return bytes.HasPrefix(textfile.Unmark(text), []byte(header)) }
	switch {
	case !strings.HasPrefix(name, stem+"."):
		return false
	case name == codeFile && len(text) == 0:
		return true
	case name == MeaningsFile:
		return hasHeader(dictionary.MeaningsHeader)
	case strings.HasSuffix(name, codeSuffix):
		return hasHeader(gosource.Header)
	case !strings.HasSuffix(name, dictionarySuffix):
		return false
	}
	board := strings.TrimSuffix(strings.TrimPrefix(name, stem+"."), dictionarySuffix)
	if name == DictionaryFile {
		board = plan.Process
	}
	dict, err := parse.Parse(text)
	if err != nil { // as after a conflict in a merge
		return name == DictionaryFile || bytes.Contains(text, []byte(`"`+dictionary.Builder(board)+`"`))
	}
	return dict.BuildVersions == dictionary.Builder(board) // which a copy under another name does not have
}
