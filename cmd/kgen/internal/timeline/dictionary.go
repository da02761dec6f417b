package timeline

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A dictionarySource says where a link's dictionary is from. A link starts as given if the options have one.
// Otherwise it starts as missing if it is live, and as notSought if it is not. The first bytes turn notSought into
// awaited, which ends as learned or missing. Answers to identify turn every state into learned, except that a raw
// capture keeps a dictionary that was given.
type dictionarySource uint8

const (
	notSought dictionarySource = iota
	awaited
	missing
	given
	learned
)

// identifyOnly has the two messages that every firmware has.
var identifyOnly = sync.OnceValue(func() *parse.Dictionary {
	dict, err := parse.Parse(fmt.Appendf(nil, `{"commands": {%q: %d}, "responses": {%q: %d}}`,
		catalog.IdentifyFormat, catalog.IdentifyID, catalog.IdentifyResponseFormat, catalog.IdentifyResponseID))
	if err != nil {
		panic(err) // the text is constant
	}
	return dict
})

// chooseDictionary takes the dictionary that the options have for the link's name.
func (l *Link) chooseDictionary() {
	opts := &l.timeline.opts
	switch dict := cmp.Or(opts.Dictionaries[l.name], opts.Dictionary); {
	case l.source == learned:
	case dict != nil:
		l.use(dict, given)
	case opts.Live:
		l.use(identifyOnly(), missing)
	}
}

func (l *Link) use(dict *parse.Dictionary, source dictionarySource) {
	waited := l.source == awaited
	l.binding, l.source, l.finder = codec.Bind(dict), source, nil
	if frequency, ok := dict.Float("CLOCK_FREQ"); ok {
		l.clock.setNominal(frequency)
	}
	if identified := l.timeline.opts.Identified; source == learned && identified != nil {
		identified(dict)
	}
	if waited {
		l.timeline.backlog.release()
	}
}

// identified takes a dictionary that the traffic holds, if dict is not nil.
func (l *Link) identified(s *stream, offset int64, dict *parse.Dictionary) {
	if dict == nil {
		return
	}
	contradicts := l.source == given && !decodesAlike(dict, l.binding.Dictionary())
	switch {
	case s.direction != Unknown:
		// The board may have been flashed since, and one --dict cannot fit every node of a bus.
		l.use(dict, learned)
		text := fmt.Sprintf("the MCU has sent its dictionary (%s)", version(dict))
		if contradicts {
			text += ", which differs from that of --dict and is used from here on"
		}
		l.note(l.now, text)
	case contradicts:
		l.tally.otherFirmware = true
		l.reportAt(offset, fmt.Sprintf("the MCU identifies itself with another dictionary (%s); leave out --dict to use that one",
			version(dict)))
	case l.source != given:
		l.use(dict, learned)
	}
}

// decodesAlike reports whether other has every message of actual under the same id.
func decodesAlike(actual, other *parse.Dictionary) bool {
	for _, m := range actual.Messages {
		if twin := other.ByID(m.ID); twin == nil || twin.Format != m.Format {
			return false
		}
	}
	return true
}

func version(d *parse.Dictionary) string {
	if d.Version == "" {
		return "no version"
	}
	return fmt.Sprintf("version %.80s", printable.String(d.Version))
}
