package gen

import (
	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

// GoNames are the Go names of one message.
type GoNames struct {
	Type   string // of its struct
	Method string // of the client: SendX for a command, otherwise OnX
	Query  string // of the client, if the message is a command with a known response
}

// Names returns the Go names that each message has in an SDK that is generated from dict with
// these options. It passes over the options that do not fit dict, and ignores Only.
func (o Options) Names(dict *parse.Dictionary) map[*parse.Message]GoNames {
	sdk, _ := plan.Build([]plan.Source{{Dictionary: dict}}, plan.Options{
		Package: "sdk", NoFields: true, Resolver: (*meaning.Entries)(o.Meanings).For(dict), Rename: o.Rename, Queries: o.pairings(),
	})
	names := make(map[*parse.Message]GoNames, len(sdk.Messages))
	for _, m := range sdk.Messages {
		n := GoNames{Type: m.Type, Method: m.Method()}
		if len(m.Queries) > 0 {
			n.Query = m.Queries[0].Method
		}
		names[dict.Lookup(m.Kind, m.Name)] = n
	}
	return names
}
