package codec

import (
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
)

// valueOf returns the number for a name given to m's parameter i.
func valueOf(m *parse.Message, i int, name string) (uint32, error) {
	p := &m.Params[i]
	if p.Enum != nil {
		if v, ok := p.Enum.Value(name); ok {
			return v, nil
		}
	}
	if digits, ok := strings.CutPrefix(name, "?"); ok {
		if v, ok := parseInt(digits); ok {
			return v, nil
		}
	}
	// The clone keeps the caller's string, and all that travels with it, off the heap.
	err := &NameError{Message: m.Name, Param: p.Name, Name: strings.Clone(name)}
	if p.Enum != nil {
		err.Enumeration, err.Near = p.Enum.Name, suggest.Near(err.Name, p.Enum.Names())
	}
	return 0, err
}

// parseInt reads any 32-bit value, signed or not: decimal, or with 0x, 0o or 0b.
func parseInt(s string) (uint32, bool) {
	base := 10
	if digits := strings.TrimLeft(s, "+-"); len(digits) > 2 && digits[0] == '0' && digits[1] > '9' {
		base = 0 // only here, where it cannot read a leading zero as octal
	}
	v, err := strconv.ParseInt(s, base, 64)
	return uint32(v), err == nil && v >= math.MinInt32 && v <= math.MaxUint32
}

// smallUnnamed spares the allocation for the unnamed values that occur in practice.
var smallUnnamed = sync.OnceValue(func() *[256]string {
	var names [256]string
	for v := range names {
		names[v] = "?" + strconv.Itoa(v)
	}
	return &names
})

// nameOf returns the name of a value of p, or "?N".
func nameOf(p *parse.Param, v uint32) string {
	if p.Enum != nil {
		if name, ok := p.Enum.NameOf(v); ok {
			return name
		}
	}
	if v < 256 {
		return smallUnnamed()[v]
	}
	return "?" + strconv.FormatInt(p.Type.Value(v), 10)
}
