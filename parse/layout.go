package parse

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/packed"
)

// Parse reads a dictionary: JSON in any of Klipper's three layouts, in any form
// that [Unwrap] takes. If data is something else, the error says what it seems
// to be and wraps [ErrNotDictionary].
//
// Every firmware has identify, with id 1, and identify_response, with id 0. So has
// the result, even if the JSON does not list them, unless it gives away their ids.
func Parse(data []byte) (*Dictionary, error) {
	text, err := Unwrap(data)
	if err != nil {
		return nil, err
	}
	if err := checkKind(text); err != nil {
		return nil, err
	}
	return fromJSON(text)
}

// FromMCU is [Parse] for the bytes that identify gives: JSON, plain or compressed with zlib. It has the
// same limits. A host that calls only this links none of the code that unpacks or recognises files.
func FromMCU(data []byte) (*Dictionary, error) {
	text, err := packed.Inflate(data, MaxSize)
	switch {
	case err != nil:
		return nil, err
	case len(text) > MaxSize:
		return nil, errTooLarge
	case !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")):
		return nil, fmt.Errorf("%w: it starts with %s, not with a JSON object", ErrNotDictionary, excerpt(text))
	}
	if err := checkJSON(text); err != nil {
		return nil, err
	}
	return fromJSON(text)
}

func fromJSON(text []byte) (*Dictionary, error) {
	top, err := members(text)
	if err != nil {
		return nil, err
	}
	r := reader{keys: map[string]json.RawMessage{}}
	for _, m := range top {
		r.keys[m.key] = m.value
	}
	if isAbsent(r.keys["commands"]) {
		return nil, fmt.Errorf(`%w: this JSON has no "commands"; %s`, ErrNotDictionary, whereToFind)
	}
	r.dict = &Dictionary{
		Version:       textOf(r.keys["version"]),
		App:           textOf(r.keys["app"]),
		BuildVersions: textOf(r.keys["build_versions"]),
		License:       textOf(r.keys["license"]),
		JSON:          bytes.Clone(text),
		byID:          map[int32]*Message{},
		byName:        map[messageKey]*Message{},
		enumerations:  map[string]*Enumeration{},
		constants:     map[string]string{},
	}
	if err := r.read(); err != nil {
		return nil, err
	}
	r.imply(Command, catalog.IdentifyFormat, catalog.IdentifyID)
	r.imply(Response, catalog.IdentifyResponseFormat, catalog.IdentifyResponseID)
	r.dict.sort()
	return r.dict, nil
}

func (d *Dictionary) sort() {
	slices.SortFunc(d.Messages, func(a, b *Message) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name))
	})
	slices.SortFunc(d.Enumerations, func(a, b *Enumeration) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortFunc(d.Constants, func(a, b Constant) int { return cmp.Compare(a.Name, b.Name) })
}

// A reader fills a Dictionary from the keys of its JSON.
type reader struct {
	keys  map[string]json.RawMessage
	dict  *Dictionary
	names int // of all enumerations so far
}

var sections = []struct {
	key  string
	kind Kind
}{{"commands", Command}, {"responses", Response}, {"output", Output}}

func (r *reader) read() error {
	if err := r.each("config", r.addConstant); err != nil {
		return err
	}
	// Enumerations come before the messages whose parameters refer to them.
	if err := r.each("enumerations", r.addEnumeration); err != nil {
		return err
	}
	if err := r.readStaticStrings(); err != nil {
		return fmt.Errorf("static_strings: %w", err)
	}
	if isList(r.keys["commands"]) {
		return r.readListedMessages()
	}
	for _, s := range sections {
		err := r.each(s.key, func(m member) error { return r.addMessage(s.kind, m.key, m.value) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) each(key string, add func(member) error) error {
	list, err := members(r.keys[key])
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	for _, m := range list {
		if err := add(m); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) addConstant(m member) error {
	c := Constant{Name: m.key, Value: textOf(m.value)}
	r.dict.Constants = append(r.dict.Constants, c)
	r.dict.constants[c.Name] = c.Value
	return nil
}

// readListedMessages reads the layouts up to v0.7: "messages" maps ids to formats,
// and an id that neither "commands" nor "responses" lists is an output line.
func (r *reader) readListedMessages() error {
	kinds := map[int32]Kind{}
	for _, s := range sections[:2] {
		ids, err := elements(r.keys[s.key])
		if err != nil {
			return fmt.Errorf("%s: %w", s.key, err)
		}
		for _, raw := range ids {
			id, err := messageID(raw)
			if err != nil {
				return fmt.Errorf("%s: %w", s.key, err)
			}
			if other, ok := kinds[id]; ok && other != s.kind {
				return fmt.Errorf("id %d is listed as both a command and a response", id)
			}
			kinds[id] = s.kind
		}
	}
	err := r.each("messages", func(m member) error {
		id, _ := messageID([]byte(m.key)) // addMessage reports a bad one
		kind := cmp.Or(kinds[id], Output)
		delete(kinds, id)
		if m.value[0] != '"' {
			return fmt.Errorf("message %.20q: want a format, got %s", m.key, excerpt(m.value))
		}
		return r.addMessage(kind, textOf(m.value), []byte(m.key))
	})
	if err == nil && len(kinds) > 0 {
		id := slices.Min(slices.Collect(maps.Keys(kinds)))
		err = fmt.Errorf(`%v %d has no format in "messages"`, kinds[id], id)
	}
	return err
}

func messageID(raw []byte) (int32, error) {
	id, err := integer(raw, math.MinInt32, math.MaxInt32)
	return int32(id), err
}

func (r *reader) addMessage(kind Kind, format string, rawID []byte) error {
	if kind == Response && format == "#empty" {
		return nil // how v0.4 lists the ack, which is no message
	}
	d := r.dict
	if len(d.Messages) == MaxMessages {
		return fmt.Errorf("the dictionary is %w of 4,096 messages", ErrLimit)
	}
	m, err := Format(kind, format)
	if err != nil {
		return err
	}
	if m.ID, err = messageID(rawID); err != nil {
		return fmt.Errorf("id of %v %q: %w", kind, m.Name, err)
	}
	if other := d.byID[m.ID]; other != nil {
		return fmt.Errorf("id %d is used twice: by %v %q and by %v %q", m.ID, other.Kind, other.Name, kind, m.Name)
	}
	if other := d.Lookup(kind, m.Name); other != nil {
		return fmt.Errorf("%v %q is declared twice: as %q and as %q", kind, m.Name, other.Format, m.Format)
	}
	for i, p := range m.Params {
		m.Params[i].Enum = d.enumerationFor(p)
	}
	d.insert(m)
	return nil
}

// imply adds a message that every firmware has, unless its name or its id is taken.
func (r *reader) imply(kind Kind, format string, id int32) {
	m, _ := Format(kind, format) // a constant
	if m.ID = id; r.dict.byID[id] == nil && r.dict.Lookup(kind, m.Name) == nil {
		r.dict.insert(m)
	}
}

func (d *Dictionary) insert(m *Message) {
	d.Messages = append(d.Messages, m)
	d.byID[m.ID], d.byName[messageKey{m.Kind, m.Name}] = m, m
	if i := uint32(m.ID - smallestID); i < uint32(len(d.bySmallID)) {
		d.bySmallID[i] = m
	}
}

func (r *reader) addEnumeration(m member) error {
	list, err := members(m.value)
	if err != nil {
		return fmt.Errorf("enumeration %.80q: %w", m.key, err)
	}
	e := &Enumeration{Name: m.key}
	for _, item := range list {
		entry, err := readEntry(item)
		if err != nil {
			return fmt.Errorf("enumeration %.80q, entry %.80q: %w", m.key, item.key, err)
		}
		e.Entries = append(e.Entries, entry)
	}
	return r.add(e, false)
}

func (r *reader) add(e *Enumeration, namesRepeat bool) error {
	for _, entry := range e.Entries {
		if r.names += entry.Count; r.names > MaxNames {
			return fmt.Errorf("enumeration %.80q takes the dictionary %w of 262,144 enumeration names", e.Name, ErrLimit)
		}
	}
	r.dict.Enumerations = append(r.dict.Enumerations, e)
	r.dict.enumerations[e.Name] = e
	return e.index(namesRepeat)
}

func readEntry(m member) (Entry, error) {
	if !isList(m.value) {
		value, err := integer(m.value, math.MinInt32, math.MaxUint32)
		return Entry{Key: m.key, Value: uint32(value), Count: 1}, err
	}
	pair, err := elements(m.value)
	if err != nil || len(pair) != 2 {
		return Entry{}, fmt.Errorf("want a value or [start, count], got %s", excerpt(m.value))
	}
	start, err := integer(pair[0], math.MinInt32, math.MaxUint32)
	if err != nil {
		return Entry{}, err
	}
	count, err := integer(pair[1], 0, math.MaxInt64)
	if err != nil {
		return Entry{}, err
	}
	count = min(count, MaxNames+1) // enough to be refused, and it fits an int
	if count <= MaxNames && start+count-1 > math.MaxUint32 {
		return Entry{}, fmt.Errorf("%d values from %d do not fit 32 bits", count, start)
	}
	if len(m.key) > maxRangeKey {
		return Entry{}, fmt.Errorf("the name of a range is %w of %d bytes", ErrLimit, maxRangeKey)
	}
	if _, _, err := splitKey(m.key); err != nil {
		return Entry{}, fmt.Errorf("the number at its end is too large: %w", err)
	}
	return Entry{Key: m.key, Value: uint32(start), Count: int(count), Range: true}, nil
}

// readStaticStrings reads the layouts up to v0.7: a list, or a map from id to text.
func (r *reader) readStaticStrings() error {
	raw := r.keys["static_strings"]
	if isAbsent(raw) || r.dict.Enumeration(StaticStrings) != nil {
		return nil
	}
	e := &Enumeration{Name: StaticStrings}
	if isList(raw) {
		texts, err := elements(raw)
		if err != nil {
			return err
		}
		for id, text := range texts {
			e.Entries = append(e.Entries, Entry{Key: textOf(text), Value: uint32(id), Count: 1})
		}
		return r.add(e, true)
	}
	list, err := members(raw)
	if err != nil {
		return err
	}
	for _, m := range list {
		id, err := integer([]byte(m.key), 0, math.MaxUint32)
		if err != nil {
			return err
		}
		e.Entries = append(e.Entries, Entry{Key: textOf(m.value), Value: uint32(id), Count: 1})
	}
	return r.add(e, true)
}
