// Package dictionary prints what a firmware's plan tells a host: the data dictionary of each
// board, and the meanings of the messages in the schema of kgen.yaml.
//
//	text := dictionary.JSON(fw, fw.Boards[0])
//	served := dictionary.Compress(text)
package dictionary

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/parse"
)

// Builder returns the build_versions of a board's dictionary, by which kgen knows one for its own.
func Builder(board string) string { return "kgen " + board }

// layout is that of Klipper since v0.8. Maps are printed in the order of their keys.
type layout struct {
	App           string                                `json:"app"`
	Version       string                                `json:"version"`
	BuildVersions string                                `json:"build_versions"`
	Commands      map[string]int                        `json:"commands"`
	Responses     map[string]int                        `json:"responses"`
	Output        map[string]int                        `json:"output,omitempty"`
	Enumerations  map[string]map[string]json.RawMessage `json:"enumerations"`
	Config        map[string]json.RawMessage            `json:"config"`
}

// JSON returns a board's dictionary, with a line for each entry so that it diffs well.
func JSON(fw *plan.Firmware, board *plan.Board) []byte {
	d := layout{
		App: fw.App, Version: fw.Version, BuildVersions: Builder(board.Name),
		Commands: map[string]int{}, Responses: map[string]int{}, Output: map[string]int{}, Config: map[string]json.RawMessage{},
		Enumerations: map[string]map[string]json.RawMessage{plan.Pins: entries(board.Pins)},
	}
	for _, c := range fw.Commands {
		d.Commands[c.Format()] = c.ID
	}
	for _, r := range fw.Responses {
		if r.Kind == parse.Output {
			d.Output[r.Format()] = r.ID
		} else {
			d.Responses[r.Format()] = r.ID
		}
	}
	var reasons []plan.Entry
	for i, text := range fw.Reasons {
		reasons = append(reasons, plan.Entry{Name: text, Value: int64(plan.FirstReason + i)})
	}
	d.Enumerations[parse.StaticStrings] = entries(reasons)
	for _, e := range fw.Enumerations {
		d.Enumerations[e.Name] = entries(e.Entries)
	}
	for _, c := range slices.Concat(fw.Constants, board.Constants) {
		d.Config[c.Name] = json.RawMessage(c.JSON)
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	must(encoder.Encode(d))
	return text.Bytes()
}

func entries(list []plan.Entry) map[string]json.RawMessage {
	byName := map[string]json.RawMessage{}
	for _, e := range list {
		var err error
		if e.Count > 0 {
			byName[e.Name], err = json.Marshal([]int64{e.Value, int64(e.Count)})
		} else {
			byName[e.Name], err = json.Marshal(e.Value)
		}
		must(err)
	}
	return byName
}

// Compress returns a dictionary from [JSON] as a firmware serves it.
func Compress(text []byte) []byte {
	var compact, packed bytes.Buffer
	must(json.Compact(&compact, text))
	w, err := zlib.NewWriterLevel(&packed, zlib.BestCompression)
	must(err)
	_, err = compact.WriteTo(w)
	must(err)
	must(w.Close())
	return packed.Bytes()
}

// must is for the encoding of a plan into memory, which cannot fail.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
