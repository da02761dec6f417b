package read

import (
	"encoding/json"
	"go/constant"
	"go/types"
	"strings"
	"unicode/utf8"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
)

// constants returns the marked constants of a package, but for those of a module that the firmware lacks.
func (r *reader) constants(x *index, names namespace) (all []plan.Constant) {
	for _, d := range x.marked(directive.Constant) {
		m := d.get(directive.Constant)
		if d.obj.Name() == "_" { // which skips a value of iota
			continue
		}
		if m.Has("module") {
			if module := r.owner(d, m); module == nil || r.partByType[module.obj] == nil {
				continue
			}
		}
		c := plan.Constant{Name: r.name(m, strings.ToUpper(snake(d.obj.Name())), d.obj.Pos()), JSON: r.constantJSON(d.obj.(*types.Const))}
		if !isStock(d.obj) {
			c.Doc = words(d.doc, d.obj.Name())
		}
		names.claim(c.Name, d.obj.Pos())
		all = append(all, c)
	}
	return all
}

func (r *reader) constantJSON(c *types.Const) string {
	var value any // what JSON has: a number or a string
	switch v := c.Val(); v.Kind() {
	case constant.Unknown:
		r.failUnknown(c)
		return ""
	case constant.Bool:
		if value = 0; constant.BoolVal(v) {
			value = 1
		}
	case constant.String:
		if text := constant.StringVal(v); utf8.ValidString(text) {
			value = text
		}
	case constant.Int, constant.Float:
		if whole, exact := constant.Int64Val(constant.ToInt(v)); exact {
			value = whole
		} else if v.Kind() == constant.Float {
			value, _ = constant.Float64Val(v)
		}
	}
	text, err := json.Marshal(value)
	if value == nil || err != nil {
		r.failf(c.Pos(), "a dictionary cannot hold %s; a constant is an int64, a float64, a bool, or text in UTF-8", c.Name())
	}
	return string(text)
}
