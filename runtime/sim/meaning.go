package sim

import (
	"fmt"
	"maps"
	"slices"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
)

// A Meaning is what the simulator must know to check and answer a command for which it
// has no behaviour. It knows that of Klipper's commands, and package cmd/kgen/kgenyaml
// reads a vendor's from a kgen.yaml.
type Meaning struct {
	// Creates is the kind of object that the command makes under its oid.
	Creates string
	// Objects gives the kind of object that each of these parameters must name.
	Objects map[string]string
	// Response answers the command, with its oid, the clock, and zeros. If Late, it
	// comes a millisecond after the ack.
	Response string
	Late     bool
	// InShutdown means that the command also runs in a shutdown.
	InShutdown bool
	// QueuedUntil is the parameter with the clock until which the command keeps a
	// place in the move queue, if it takes one.
	QueuedUntil string
}

// checkMeanings fails if a meaning names something that the dictionary lacks.
func checkMeanings(dict *parse.Dictionary, meanings map[string]Meaning) error {
	for _, name := range slices.Sorted(maps.Keys(meanings)) {
		means := meanings[name]
		msg, err := findMessage(dict, parse.Command, name)
		if err == nil && means.Response != "" {
			_, err = findMessage(dict, parse.Response, means.Response)
		}
		if err != nil {
			return fmt.Errorf("the meaning of %s: %w", name, err)
		}
		params := append(slices.Sorted(maps.Keys(means.Objects)), means.QueuedUntil)
		if means.Creates != "" {
			params = append(params, "oid")
		}
		for _, param := range params {
			if param != "" && msg.Index(param) < 0 {
				return fmt.Errorf("the meaning of %s: %q has no parameter %q", name, msg.Format, param)
			}
		}
	}
	return nil
}

// findMessage returns the message of this kind and name, or an error with a suggestion.
func findMessage(dict *parse.Dictionary, kind parse.Kind, name string) (*parse.Message, error) {
	if msg := dict.Lookup(kind, name); msg != nil {
		return msg, nil
	}
	near := suggest.Near(name, func(yield func(string) bool) {
		for _, msg := range dict.Messages {
			if msg.Kind == kind && !yield(msg.Name) {
				return
			}
		}
	})
	return nil, fmt.Errorf("the dictionary has no %v %q%s", kind, name, suggest.Hint(near))
}

func (c *Config) meanings() map[string]klipper.Meaning {
	all := map[string]klipper.Meaning{}
	for name, means := range c.Meanings {
		all[name] = klipper.Meaning(means)
	}
	return all
}
