package plan

import (
	"iter"
	"maps"
	"slices"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
)

// prefixed matches what is, or with another dictionary could be, a method that
// sends or subscribes. A query never has such a name as it stands.
var prefixed = lazyre.New(`^(` + sendPrefix + `|` + onPrefix + `)[A-Z]`)

// addQueries pairs the variants that one source uses.
func (b *builder) addQueries(dict *parse.Dictionary, planned map[*parse.Message]*Message, label string) {
	for _, m := range dict.Messages {
		if m.Kind != parse.Command {
			continue
		}
		pairing, ok := b.pairing(dict, m)
		if !ok {
			b.checkUnanswered(dict, m)
			continue
		}
		command, response := planned[m], planned[dict.Lookup(parse.Response, pairing.Response)]
		if slices.ContainsFunc(command.Queries, func(q *Query) bool { return q.Response == response }) {
			continue
		}
		q := &Query{Response: response, Repeatable: pairing.Repeatable, Late: pairing.Late}
		q.Reply = b.resolver.Message(dict, m).Reply
		c := goname.Claim{Want: command.Type, Spelling: "query " + m.Name, Result: &q.Method}
		if len(command.Queries) > 0 {
			c.Want, c.Spelling = goname.Join(c.Want, label), c.Spelling+" "+response.Format
		}
		if prefixed().MatchString(c.Want) {
			c.Want = goname.WithSuffix(c.Want, c.Spelling)
		}
		b.clientMethods.Claim(c)
		command.Queries = append(command.Queries, q)
	}
}

func (b *builder) pairing(dict *parse.Dictionary, command *parse.Message) (Pairing, bool) {
	q := b.resolver.Message(dict, command).Query
	if p, ok := b.opts.Queries[command.Name]; ok && dict.Lookup(parse.Response, p.Response) != nil {
		if q != b.klipper.Message(dict, command).Query {
			b.fail("queries", command.Name, `also has a query under "messages"; keep one of the two`)
		}
		b.paired[command.Name] = true
		return p, true
	}
	return Pairing{Response: q.Response, Repeatable: q.Repeatable, Late: q.Late}, q.Response != ""
}

// checkUnanswered reports a size that the user gave to the response of a command that
// nothing pairs with one.
func (b *builder) checkUnanswered(dict *parse.Dictionary, command *parse.Message) {
	_, listed := b.opts.Queries[command.Name]
	if listed || b.resolver.NamesResponse(command) {
		return
	}
	if b.resolver.Message(dict, command).Reply != b.klipper.Message(dict, command).Reply {
		b.fail("messages", command.Name, `has a reply_size but no response; add "query:" with its name`)
	}
}

func (b *builder) checkPairings() {
	for _, command := range slices.Sorted(maps.Keys(b.opts.Queries)) {
		switch response := b.opts.Queries[command].Response; {
		case b.paired[command]:
		case b.variants[messageKey{parse.Command, command}] == nil:
			b.fail("queries", command, "matches no command%s", suggest.Hint(suggest.Near(command, b.names(parse.Command))))
		case b.variants[messageKey{parse.Response, response}] == nil:
			b.fail("queries", command, "is paired with %q, which matches no response%s",
				response, suggest.Hint(suggest.Near(response, b.names(parse.Response))))
		default:
			b.fail("queries", command, "is paired with %q, but no source has both", response)
		}
	}
}

// names yields the name of every message of these kinds once.
func (b *builder) names(kinds ...parse.Kind) iter.Seq[string] {
	names := map[string]bool{}
	for key := range b.variants {
		if slices.Contains(kinds, key.kind) {
			names[key.name] = true
		}
	}
	return maps.Keys(names)
}
