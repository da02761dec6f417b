package usage

import (
	"go/ast"
	"go/token"
	"strings"

	"golang.org/x/tools/go/ast/inspector"
)

// optionalDirective declares the uses in a function, statement or element optional.
// It stands above that, or at the end of its first or last line.
const optionalDirective = "//kgen:optional"

// A fileLine is a line of a file as it was parsed.
type fileLine struct {
	file *token.File
	line int
}

// marks are the lines on which optional code starts or ends.
type marks struct {
	fset         *token.FileSet
	starts, ends map[fileLine]bool
}

func (m marks) lineOf(pos token.Pos) fileLine {
	return fileLine{m.fset.File(pos), m.fset.PositionFor(pos, false).Line}
}

func (m marks) record(file *ast.File) {
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if strings.Fields(comment.Text)[0] != optionalDirective {
				continue
			}
			line, afterCode := m.lineOf(comment.Pos()), false
			for n := range ast.Preorder(file) {
				_, isComment := n.(*ast.CommentGroup)
				afterCode = afterCode || !isComment && n.Pos() < group.Pos() && (m.lineOf(n.Pos()) == line || m.lineOf(n.End()) == line)
			}
			if afterCode {
				m.starts[line], m.ends[line] = true, true
			} else {
				m.starts[fileLine{line.file, m.lineOf(group.End()).line + 1}] = true
			}
		}
	}
}

// cover reports whether the code at c is optional.
func (m marks) cover(c inspector.Cursor) bool {
	for outer := range c.Enclosing() {
		switch n := outer.Node().(type) {
		case *ast.File, *ast.BlockStmt:
		case *ast.CallExpr, *ast.CompositeLit:
			if m.starts[m.lineOf(n.Pos())] || m.ends[m.lineOf(n.End())] {
				return true
			}
		default:
			if m.starts[m.lineOf(n.Pos())] {
				return true
			}
		}
	}
	return false
}
