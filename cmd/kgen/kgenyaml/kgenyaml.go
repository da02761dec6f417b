// Package kgenyaml gives a Go test what kgen's tools take from --config: the meanings of a
// vendor's commands.
//
//	meanings, err := kgenyaml.ForSimulator("kgen.yaml", dict)
//	board := sim.Start(t, sim.Config{Dictionary: dict, Meanings: meanings})
//
// It is a package of its own, so that the simulator links no YAML and no generator.
package kgenyaml

import (
	"context"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

// ForSimulator returns what the kgen.yaml at path says of a firmware's commands, for
// [sim.Config.Meanings]. An entry that fits neither the firmware nor one of the file's own
// sources is an error, unless some of those sources are not at hand.
func ForSimulator(path string, dict *parse.Dictionary) (map[string]sim.Meaning, error) {
	file, err := meanings.Load(path)
	if err != nil {
		return nil, err
	}
	if unfit := file.Check(context.Background(), dict); unfit != nil && !unfit.Excusable {
		return nil, unfit
	}
	return file.For(dict).ForSimulator(), nil
}
