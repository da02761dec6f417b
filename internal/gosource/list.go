package gosource

import (
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"
)

const (
	// Tab is the width of one level of indenting: the widest in use.
	Tab = 8
	// lineWidth bounds a line of code.
	lineWidth = 120
	// mostOnALine is how many items a list has before each gets a line.
	mostOnALine = 4
)

// Column returns items with each on a line of its own, for the brackets of a call, a
// signature or a literal.
func Column(items ...jen.Code) *jen.Statement {
	if len(items) == 0 {
		return jen.Null()
	}
	// The empty item puts a comma after the last, and the closing bracket on a new line.
	return jen.Custom(jen.Options{Separator: ",", Multi: true}, append(slices.Clip(items), jen.Empty())...)
}

// Fit returns the statement or declaration that line makes around a list of items. They
// are on one line if they are few and fit, and otherwise in a [Column]. The margin is what
// else takes room on that line, such as a [Tab] for each level of indenting.
//
//	gosource.Fit(gosource.Tab, args, func(args jen.Code) *jen.Statement {
//		return jen.Return(jen.Id("send").Call(args))
//	})
func Fit(margin int, items []jen.Code, line func(list jen.Code) *jen.Statement) *jen.Statement {
	if len(items) <= mostOnALine {
		if oneLine := line(jen.List(items...)); len(items) == 0 || fits(oneLine, lineWidth-margin) {
			return oneLine
		}
	}
	return line(Column(items...))
}

// fits reports whether code takes at most room bytes once it is formatted. Code that
// is not valid does not fit, and its file reports the error.
func fits(code *jen.Statement, room int) bool {
	f := NewFile("p")
	f.Add(code)
	var text strings.Builder
	if f.Render(&text) != nil {
		return false
	}
	// Formatting is slow, and adds no space to jennifer's text but one after each comma.
	raw := text.String()[strings.LastIndexByte(text.String(), '\n')+1:] // after the imports
	if len(raw)+strings.Count(raw, ",") <= room {
		return true
	}
	text.Reset()
	return code.RenderWithFile(&text, f.File) == nil && len(strings.TrimSpace(text.String())) <= room
}
