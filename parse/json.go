package parse

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
)

// A member is a key of a JSON object, with its value still unread.
type member struct {
	key   string
	value json.RawMessage
}

func checkDepth(text []byte) error {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			if depth++; depth > maxDepth {
				return fmt.Errorf("JSON nesting is %w of %d levels deep", ErrLimit, maxDepth)
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return nil
}

// checkJSON makes sure that text is one JSON value of a sane depth.
func checkJSON(text []byte) error {
	if err := checkDepth(text); err != nil {
		return err
	}
	dec := json.NewDecoder(bytes.NewReader(text))
	err := dec.Decode(new(json.RawMessage))
	var syntax *json.SyntaxError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the JSON is cut off after %d bytes: copy or download it again", len(text))
	case errors.As(err, &syntax):
		return fmt.Errorf("invalid JSON at line %d, byte %d: %w", lineOf(text, syntax.Offset), syntax.Offset, err)
	case err != nil:
		return fmt.Errorf("invalid JSON: %w", err)
	}
	if end := dec.InputOffset(); len(bytes.TrimSpace(text[end:])) > 0 {
		return fmt.Errorf("other text follows the JSON, which ends at line %d, byte %d", lineOf(text, end), end)
	}
	return nil
}

func lineOf(text []byte, offset int64) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// members reads an object. It is stricter than unmarshalling to a map or struct,
// which would let a repeated key or another letter case replace a value silently.
func members(raw json.RawMessage) ([]member, error) {
	if isAbsent(raw) {
		return nil, nil
	}
	dec := json.NewDecoder(bytes.NewReader(raw))
	if open, err := dec.Token(); err != nil || open != json.Delim('{') {
		return nil, fmt.Errorf("want a JSON object, got %s", excerpt(raw))
	}
	var list []member
	seen := map[string]json.RawMessage{}
	for dec.More() {
		token, err := dec.Token()
		if err != nil {
			return nil, err
		}
		var m member
		m.key, _ = token.(string)
		if err := dec.Decode(&m.value); err != nil {
			return nil, err
		}
		if earlier, ok := seen[m.key]; !ok {
			seen[m.key] = m.value
			list = append(list, m)
		} else if !bytes.Equal(earlier, m.value) {
			return nil, fmt.Errorf("%.80q is given twice, with different values", m.key)
		}
	}
	return list, nil
}

func elements(raw json.RawMessage) ([]json.RawMessage, error) {
	var list []json.RawMessage
	if !isAbsent(raw) && json.Unmarshal(raw, &list) != nil {
		return nil, fmt.Errorf("want a JSON list, got %s", excerpt(raw))
	}
	return list, nil
}

func isAbsent(raw json.RawMessage) bool { return len(raw) == 0 || string(raw) == "null" }

func isList(raw json.RawMessage) bool { return len(raw) > 0 && raw[0] == '[' }

// textOf returns a string's content, and the JSON of any other value.
func textOf(raw json.RawMessage) string {
	var s string
	if isAbsent(raw) || json.Unmarshal(raw, &s) == nil {
		return s
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, raw) // checkJSON has passed it
	return compact.String()
}

func integer(raw []byte, lo, hi int64) (int64, error) {
	v, err := strconv.ParseInt(string(raw), 10, 64)
	if err != nil || v < lo || v > hi {
		return 0, fmt.Errorf("want a whole number from %d to %d, got %s", lo, hi, excerpt(raw))
	}
	return v, nil
}

func excerpt(raw []byte) string { return fmt.Sprintf("%.40q", raw) }
