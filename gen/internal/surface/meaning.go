package surface

import (
	"go/ast"
	"go/types"
	"reflect"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/lazyre"
)

// This file reads what a program depends on although the compiler does not check it.

// noteLiteral records the format in a codec.Declaration, or the step of a codec.Scale.
// A type counts as changed with its format: a field that is new would be sent as zero.
func (r *reader) noteLiteral(variable string, literal *ast.CompositeLit) {
	fields := map[string]string{}
	for _, element := range literal.Elts {
		if pair, ok := element.(*ast.KeyValueExpr); ok {
			fields[types.ExprString(pair.Key)] = types.ExprString(pair.Value)
		}
	}
	if kind, ok := strings.CutPrefix(fields["Kind"], "codec."); ok {
		r.messages[variable] = strings.ToLower(kind) + " " + fields["Format"]
	}
	num, numErr := strconv.ParseFloat(fields["Num"], 64)
	den, denErr := strconv.ParseFloat(fields["Den"], 64)
	if numErr == nil && denErr == nil {
		r.steps[variable] = strconv.FormatFloat(num/den, 'g', -1, 64)
	}
}

// noteScaledFields finds the lines "m.Field = scale.Value(...)" of a message's Decode method.
func (r *reader) noteScaledFields(message string, decode *ast.BlockStmt) {
	for _, statement := range decode.List {
		assignment, ok := statement.(*ast.AssignStmt)
		if !ok {
			continue
		}
		field, isField := assignment.Lhs[0].(*ast.SelectorExpr)
		if call, isCall := assignment.Rhs[0].(*ast.CallExpr); isField && isCall {
			if scale, ok := strings.CutSuffix(types.ExprString(call.Fun), ".Value"); ok {
				r.scales[message+"."+field.Sel.Name] = scale
			}
		}
	}
}

func unit(field *ast.Field) string {
	if field.Tag == nil {
		return ""
	}
	tag, _ := strconv.Unquote(field.Tag.Value) // the parser has checked it
	return reflect.StructTag(tag).Get("unit")
}

// lastUnit finds a unit in the last sentence of a comment: "In rpm." or "From 0 to 2.55 V, in steps of 0.01 V."
var lastUnit = lazyre.New(`^(?:.*[.!?] )?(?:In|From .*, in steps of \S+) (.+)\.$`)

func wordedUnit(doc *ast.CommentGroup) string {
	paragraphs := strings.Split(doc.Text(), "\n\n")
	if match := lastUnit().FindStringSubmatch(strings.Join(strings.Fields(paragraphs[len(paragraphs)-1]), " ")); match != nil {
		return match[1]
	}
	return ""
}
