package meanings

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// words matches each word of a message. A buffer in quotes is one word, whatever it holds.
var words = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`[^\s=]+=b'(?:\\.|[^'\\])*'|[^\s=]+=b"(?:\\.|[^"\\])*"|\S+`)
})

// Parse reads a message in the protocol's text form, in which a bare number is always the
// number on the wire. A value may also be written as what it means:
//
//	acme_set oid=0 target=55.5°C fan_on=true mode=Store faults=Door|Sensor
func (f *Firmware) Parse(text string) (m codec.Untyped, err error) {
	m, plainErr := f.binding.Parse(text)
	if plainErr == nil {
		return m, nil
	}
	name, _, _ := strings.Cut(strings.Join(strings.Fields(text), " "), " ")
	for _, kind := range []parse.Kind{parse.Command, parse.Response} { // one name may be both
		format := f.Dictionary.Lookup(kind, name)
		if format == nil {
			continue
		}
		numbers, failure := f.translate(format, text)
		if failure == nil {
			if m, failure = f.binding.Parse(numbers); failure == nil && m.Message == format {
				return m, nil
			}
		}
		if err == nil {
			err = failure
		}
	}
	if err == nil {
		err = plainErr
	}
	return codec.Untyped{}, err
}

// translate replaces each value in text that is written as its meaning with its number on the wire.
func (f *Firmware) translate(format *parse.Message, text string) (string, error) {
	// A unit or a name may hold spaces, so a value ends where the next parameter starts.
	var starts []int
	for _, at := range words().FindAllStringIndex(text, -1) {
		if strings.Contains(text[at[0]:at[1]], "=") {
			starts = append(starts, at[0])
		}
	}
	starts = append(starts, len(text))

	means := f.Message(format)
	numbers := []string{text[:starts[0]]}
	for k, start := range starts[:len(starts)-1] {
		assignment := text[start:starts[k+1]]
		name, value, _ := strings.Cut(strings.TrimSpace(assignment), "=")
		if i := format.Index(name); i >= 0 && hasWords(format.Params[i], means.Params[i]) && !isInteger(value) {
			n, err := number(means.Params[i], value)
			if err != nil {
				return "", fmt.Errorf("%s: %w", format.Name, err)
			}
			assignment = name + "=" + strconv.FormatInt(n, 10) + " "
		}
		numbers = append(numbers, assignment)
	}
	return strings.Join(numbers, ""), nil
}

// isInteger reports whether a value is meant as a number on the wire.
func isInteger(value string) bool {
	_, decimalErr := strconv.ParseInt(value, 10, 64)
	_, prefixedErr := strconv.ParseInt(value, 0, 64)
	return decimalErr == nil || prefixedErr == nil
}

// hasWords reports whether a parameter can be written as its meaning: by a name, or in a unit.
func hasWords(declared parse.Param, p meaning.Param) bool {
	return declared.Type != parse.Buffer && declared.Enum == nil && (len(Names(p)) > 0 || Unit(p) != "")
}

// Remark says what the scaled and named numbers of a vendor's message stand for, in the form that
// [Firmware.Parse] takes: "air=21.5°C faults=Door". It is empty if there are none.
func (f *Firmware) Remark(m codec.Untyped) string {
	if !f.File.Describes(m.Message) {
		return ""
	}
	var remarks []string
	for i, p := range f.Message(m.Message).Params {
		if text := spell(p, m.Args[i].Int); text != "" {
			remarks = append(remarks, meaning.ParamNames(m.Message)[i]+"="+text)
		}
	}
	return strings.Join(remarks, " ")
}
