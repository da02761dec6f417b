package meanings

import (
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

// ForSimulator returns the meanings of the commands that the file describes, by name.
func (f *Firmware) ForSimulator() map[string]sim.Meaning {
	all := map[string]sim.Meaning{}
	for _, m := range f.Dictionary.Messages {
		if m.Kind != parse.Command || !f.File.Describes(m) {
			continue
		}
		means := f.Message(m)
		simulated := sim.Meaning{
			Creates: means.Creates, Objects: map[string]string{},
			Response: means.Query.Response, Late: means.Query.Late, InShutdown: means.InShutdown,
		}
		if means.MoveQueue {
			simulated.QueuedUntil = means.ActsAt
		}
		for _, p := range means.Params {
			if p.Type == meaning.Object && p.Object != "" {
				simulated.Objects[p.Name] = p.Object
			}
		}
		all[m.Name] = simulated
	}
	return all
}
