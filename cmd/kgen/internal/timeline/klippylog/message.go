package klippylog

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/kgen-project/kgen/internal/pyliteral"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// maxFormats is how many made-up formats are kept for reuse. A firmware has some 200.
const maxFormats = 1024

var (
	// The name of a value is not quoted, and may hold spaces, so it ends where something else starts.
	valueEnd = regexp.MustCompile(` [^\s,='"]+=|, [^\s,='"]+(?:$|, | [^\s,='"]+=)|, #unknown `)
	// A reason for a shutdown is a sentence, and the last parameter of its message.
	reasonEnd = regexp.MustCompile(`, [a-z_0-9]+ [a-z_0-9]+=`)
)

// outputLine stands for every output format, since a log does not show where the arguments were.
var outputLine = &parse.Message{
	Kind: parse.Output, Name: "%s", Format: "%s", Params: []parse.Param{{Type: parse.Uint32}}, Literals: []string{"", ""},
}

// unknownName is what Klipper's host prints, before the whole block, for an id that is not in its dictionary.
const unknownName = "#unknown"

// A formats derives the declaration of each message from its text, since a log has no dictionary.
type formats struct {
	known  [2]map[string]*parse.Message // commands and responses, by their formats
	format []byte                       // of the message that is being read
	args   []codec.Arg                  // likewise
	spare  []codec.Arg                  // room for the arguments of many messages, which saves an allocation for each
}

// keepArgs returns a copy of the arguments that have been read.
func (f *formats) keepArgs() []codec.Arg {
	n := len(f.args)
	if len(f.spare) < n {
		f.spare = make([]codec.Arg, 8*wire.MaxContent)
	}
	kept := f.spare[:n:n]
	copy(kept, f.args)
	f.spare = f.spare[n:]
	return kept
}

// endsName has the bytes that no name holds. A name is any other word, since vendors have parameters such as arg[0].
var endsName = [256]bool{' ': true, '\t': true, '\n': true, '\f': true, '\r': true, ',': true, '=': true, '\'': true, '"': true}

func nameLength(text string) int {
	n := 0
	for n < len(text) && !endsName[text[n]] {
		n++
	}
	return n
}

// cutLabel takes " name=" from the start of text.
func cutLabel(text string) (name, rest string, ok bool) {
	if text, ok = strings.CutPrefix(text, " "); !ok {
		return "", "", false
	}
	n := nameLength(text)
	rest, ok = strings.CutPrefix(text[n:], "=")
	return text[:n], rest, ok && n > 0
}

// isNumber reports whether a word is a number. A damaged one, which starts with a minus or three digits, counts
// too, so that it is not taken for the name of a value.
func isNumber(word string) bool {
	n := digitsAt(word)
	return strings.HasPrefix(word, "-") || n > 0 && n == len(word) || n >= 3
}

// messages reads the text of a block. After an error it returns the messages before the fault.
func (f *formats) messages(kind parse.Kind, text string) ([]codec.Untyped, error) {
	all := make([]codec.Untyped, 0, min(strings.Count(text, ",")+1, wire.MaxContent))
	for len(all) < wire.MaxContent {
		message, rest, err := f.message(kind, text)
		if err != nil {
			return all, err
		}
		if rest == "" {
			return append(all, message), nil
		}
		next, separated := strings.CutPrefix(rest, ", ")
		if !separated {
			return all, fmt.Errorf("%.40q is no parameter of %s", rest, message.Message.Name)
		}
		all, text = append(all, message), next
	}
	return all, wire.ErrTooLong
}

func (f *formats) message(kind parse.Kind, text string) (message codec.Untyped, rest string, err error) {
	if line, ok := strings.CutPrefix(text, "#output"); ok {
		arg := codec.Arg{Name: cmp.Or(strings.TrimPrefix(line, " "), " ")} // with no name it would be a 0
		return codec.Untyped{Message: outputLine, Args: []codec.Arg{arg}}, "", nil
	}
	name := text[:nameLength(text)]
	if block, ok := strings.CutPrefix(text, unknownName+" "); ok {
		name, text = unknownName, unknownName+" block="+block
	}
	if name == "" || name[0] == '#' && name != unknownName {
		return message, "", fmt.Errorf("%.40q does not start with the name of a message", text)
	}
	f.format, f.args = append(f.format[:0], name...), f.args[:0]
	for rest = text[len(name):]; ; {
		label, value, ok := cutLabel(rest)
		if !ok {
			break
		}
		if len(f.args) == wire.MaxContent {
			return message, "", wire.ErrTooLong
		}
		param := parse.Param{Name: label}
		var arg codec.Arg
		if arg, rest, err = cutValue(&param, value); err != nil {
			return message, "", fmt.Errorf("parameter %.40q of %.40q: %w", label, name, err)
		}
		f.format = append(append(append(append(f.format, ' '), label...), '='), verbs[param.Type]...)
		f.args = append(f.args, arg)
	}
	message.Args = f.keepArgs()
	message.Message, err = f.declare(kind, name)
	return message, rest, err
}

var verbs = [...]string{parse.Uint32: "%u", parse.Int32: "%i", parse.Buffer: "%*s"}

// declare returns the declaration of the message that has been read.
func (f *formats) declare(kind parse.Kind, name string) (*parse.Message, error) {
	known := &f.known[0]
	if kind == parse.Response {
		known = &f.known[1]
	}
	if m := (*known)[string(f.format)]; m != nil {
		return m, nil
	}
	format := string(f.format)
	m, err := parse.Format(kind, format)
	if err != nil {
		return nil, err
	}
	if m.Format != format { // a name held a kind of space
		return nil, fmt.Errorf("%.40q is not the name of a message", name)
	}
	if *known == nil || len(*known) == maxFormats {
		*known = map[string]*parse.Message{}
	}
	(*known)[format] = m
	return m, nil
}

// cutValue reads the value at the start of text, and sets the parameter's type from its form.
func cutValue(param *parse.Param, text string) (arg codec.Arg, rest string, err error) {
	// Python 2 prints bytes without the b.
	if quoted := strings.TrimPrefix(text, "b"); strings.HasPrefix(quoted, "'") || strings.HasPrefix(quoted, `"`) {
		param.Type = parse.Buffer
		arg.Bytes, rest, err = cutBuffer(quoted)
		return arg, rest, err
	}
	param.Type = parse.Uint32
	end := 0
	for end < len(text) && text[end] != ' ' && text[end] != ',' {
		end++
	}
	word := text[:end]
	// A reason may start with a number, and old hosts print only its id.
	isReason := param.Name == parse.StaticStrings
	isSentence := isReason && strings.HasPrefix(text[len(word):], " ")
	if isNumber(word) && !isSentence {
		n, err := strconv.ParseInt(word, 10, 64)
		if err != nil || n < math.MinInt32 || n > math.MaxUint32 {
			return arg, "", fmt.Errorf("%.40q is not a 32-bit integer", word)
		}
		if n < 0 {
			param.Type = parse.Int32
		}
		return codec.Arg{Int: uint32(n)}, text[len(word):], nil
	}

	next := valueEnd
	if isReason {
		next = reasonEnd
	}
	arg.Name = text
	if at := next.FindStringIndex(text); at != nil {
		arg.Name, rest = text[:at[0]], text[at[0]:]
	}
	if arg.Name == "" {
		return arg, "", errors.New("the value is missing")
	}
	return arg, rest, nil
}

// cutBuffer reads the Python literal at the start of text. Python escapes all that is not ASCII, so any such character is damage.
func cutBuffer(text string) (data []byte, rest string, err error) {
	data, rest, err = pyliteral.CutBytes(text)
	if err == nil && strings.ContainsFunc(text[:len(text)-len(rest)], func(c rune) bool { return c >= utf8.RuneSelf }) {
		return nil, "", errors.New("the buffer holds a character that is not ASCII")
	}
	return data, rest, err
}
