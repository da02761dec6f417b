// Package pyliteral reads Python's quoted literals, in which Klipper's tools print buffers.
//
//	data, rest, err := pyliteral.CutBytes(`'\x00\xff' oid=1`)
//
// It reads a literal in one pass, and returns no more bytes than the text has.
package pyliteral

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// CutBytes reads the bytes literal at the start of text, which must begin with the opening quote, without the b.
// A byte that is not part of an escape stands for itself.
func CutBytes(text string) (data []byte, rest string, err error) {
	quote := text[0]
	for rest = text[1:]; rest != ""; {
		switch c := rest[0]; c {
		case quote:
			return data, rest[1:], nil
		case '\\':
			r, unicode, tail, ok := CutEscape(rest)
			if !ok || unicode {
				return nil, "", fmt.Errorf("invalid escape at %.4q", rest)
			}
			data, rest = append(data, byte(r)), tail
		default:
			data, rest = append(data, c), rest[1:]
		}
	}
	return nil, "", errors.New("the closing quote is missing")
}

// CutEscape reads the escape at the start of text, which must begin with a backslash. The result unicode is true
// for \u and \U, which only a string may hold.
func CutEscape(text string) (r rune, unicode bool, rest string, ok bool) {
	if rest, ok := strings.CutPrefix(text, `\'`); ok { // Python takes both quotes in any literal, and Go only one
		return '\'', false, rest, true
	}
	r, unicode, rest, err := strconv.UnquoteChar(text, '"')
	return r, unicode, rest, err == nil
}
