package codec

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
)

// String returns u in the protocol's text form, as Klipper's own tools print it.
// It is always one line: what is not printable in a name is escaped.
func (u Untyped) String() string {
	text, err := u.AppendText(nil)
	if err != nil {
		return "(" + err.Error() + ")"
	}
	return string(text)
}

// AppendText appends what String returns. It fails only if u.Args does not match
// u.Message.
func (u Untyped) AppendText(dst []byte) ([]byte, error) {
	m := u.Message
	if m == nil {
		return dst, errNoMessage
	}
	if len(u.Args) != len(m.Params) {
		return dst, wrongCount(m, len(u.Args))
	}
	dst = appendHead(dst, m)
	for i := range m.Params {
		p, arg := &m.Params[i], &u.Args[i]
		dst = appendLabel(dst, m, i)
		switch {
		case arg.Name != "":
			dst = append(dst, printable.String(arg.Name)...)
		case p.Enum != nil:
			dst = append(dst, printable.String(nameOf(p, arg.Int))...)
		default:
			dst = appendValue(dst, p.Type, arg)
		}
	}
	return appendTail(dst, m), nil
}

// Sprint returns the text form of the message that d declares, given the value of
// each field. Generated code calls it.
func (d *Declaration) Sprint(fields ...any) string {
	args := make([]Arg, len(fields))
	for i, field := range fields {
		switch v := reflect.ValueOf(field); {
		case v.CanInt():
			args[i].Name = strconv.FormatInt(v.Int(), 10)
		case v.CanUint():
			args[i].Name = strconv.FormatUint(v.Uint(), 10)
		case v.CanFloat():
			args[i].Name = strconv.FormatFloat(v.Float()+0, 'f', -1, 64) // adding 0 turns -0 into 0
		case v.Kind() == reflect.Bool:
			args[i].Int = Bit(v.Bool())
		case v.Kind() == reflect.Slice:
			args[i].Bytes = v.Bytes()
		default:
			args[i].Name = fmt.Sprint(field)
		}
	}
	return d.sprintArgs(args...)
}

// BitNames returns the names of the bits that are set, joined by "|", and then any
// others in hexadecimal. Generated code calls it.
func BitNames(set uint32, names map[uint32]string) string {
	var parts []string
	rest := set
	for _, bits := range slices.Sorted(maps.Keys(names)) {
		if set&bits == bits && (bits != 0 || set == 0) {
			parts, rest = append(parts, names[bits]), rest&^bits
		}
	}
	if rest != 0 {
		parts = append(parts, fmt.Sprintf("%#x", rest))
	}
	return cmp.Or(strings.Join(parts, "|"), "0")
}

// sprintArgs is [Declaration.Sprint] for values that are given as Args.
func (d *Declaration) sprintArgs(args ...Arg) string {
	s := d.parsed()
	if s.err != nil {
		return "(" + s.err.Error() + ")"
	}
	if len(args) != len(s.fields) {
		return "(" + wrongCount(s.text, len(args)).Error() + ")"
	}
	text := appendHead(nil, s.text)
	for i, f := range s.fields {
		text = appendLabel(text, s.text, i)
		if f.named || args[i].Name != "" {
			text = append(text, printable.String(args[i].Name)...)
		} else {
			text = appendValue(text, f.typ, &args[i])
		}
	}
	return string(appendTail(text, s.text))
}

const outputPrefix = "#output "

func appendHead(dst []byte, m *parse.Message) []byte {
	if m.Kind == Output {
		return append(dst, outputPrefix...)
	}
	return append(dst, m.Name...)
}

func appendLabel(dst []byte, m *parse.Message, i int) []byte {
	if m.Kind == Output {
		return append(dst, printable.String(m.Literals[i])...)
	}
	return append(append(append(dst, ' '), m.Params[i].Name...), '=')
}

func appendTail(dst []byte, m *parse.Message) []byte {
	if m.Kind == Output {
		return appendLabel(dst, m, len(m.Params))
	}
	return dst
}

func appendValue(dst []byte, t parse.Type, arg *Arg) []byte {
	if t == parse.Buffer {
		return appendBytesLiteral(dst, arg.Bytes)
	}
	return strconv.AppendInt(dst, t.Value(arg.Int), 10)
}

// appendBytesLiteral writes a buffer as Python prints bytes.
func appendBytesLiteral(dst, data []byte) []byte {
	const hex = "0123456789abcdef"
	quote := byte('\'')
	if bytes.IndexByte(data, '\'') >= 0 && bytes.IndexByte(data, '"') < 0 {
		quote = '"'
	}
	dst = append(dst, 'b', quote)
	for _, c := range data {
		switch {
		case c == quote || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\r':
			dst = append(dst, `\r`...)
		case c < ' ' || c > '~':
			dst = append(dst, '\\', 'x', hex[c>>4], hex[c&0xf])
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, quote)
}
