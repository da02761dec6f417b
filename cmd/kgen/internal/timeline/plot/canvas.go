package plot

import (
	"bytes"
	"fmt"
	"html"

	"github.com/kgen-project/kgen/internal/printable"
)

// The picture's layout, in its own units.
const (
	width       = 1100.0
	left, right = 80.0, width - 60 // with room for half a label of time
	panelHeight = 110.0
	lineHeight  = 17.0
	charWidth   = 7.3 // of the monospaced font, at most
)

// The colours, which people with any common kind of colour vision can tell apart.
const (
	ink      = "#222222"
	faint    = "#dddddd"
	grey     = "#666666"
	blue     = "#0072b2"
	paleBlue = "#8fc1e0"
	green    = "#009e73"
	orange   = "#e69f00"
	purple   = "#cc79a7"
	paper    = "#eeeeee"
	red      = "#d02000"
)

// Start is how every plot begins.
const Start = "<svg "

// A canvas collects the elements of an SVG picture.
type canvas struct{ bytes.Buffer }

func (c *canvas) line(x1, y1, x2, y2 float64, colour string) {
	fmt.Fprintf(&c.Buffer, `<path d="M%.1f %.1fL%.1f %.1f" stroke="%s"/>`+"\n", x1, y1, x2, y2, colour)
}

func (c *canvas) rect(x, y, w, h float64, colour string) {
	fmt.Fprintf(&c.Buffer, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`+"\n", x, y, w, h, colour)
}

func (c *canvas) ring(class string, x, y float64, colour string) {
	fmt.Fprintf(&c.Buffer, `<circle class="%s" cx="%.1f" cy="%.1f" r="7" fill="none" stroke="%s" stroke-width="2"/>`+"\n", class, x, y, colour)
}

// text writes any text, cut to the width of the picture. The anchor is start, middle or end.
func (c *canvas) text(x, y float64, anchor, colour, text string) {
	runes := []rune(printable.String(text))
	if room := int((width - x) / charWidth); anchor == "start" && len(runes) > room {
		runes = append(runes[:max(room-1, 0)], '…')
	}
	fmt.Fprintf(&c.Buffer, `<text x="%.1f" y="%.1f" text-anchor="%s" fill="%s">%s</text>`+"\n",
		x, y, anchor, colour, html.EscapeString(string(runes)))
}

// A path is many strokes of one colour.
type path struct{ bytes.Buffer }

func (p *path) moveTo(x, y float64) { fmt.Fprintf(&p.Buffer, "M%.1f %.1f", x, y) }

func (p *path) lineTo(x, y float64) { fmt.Fprintf(&p.Buffer, "L%.1f %.1f", x, y) }

// upright adds a vertical stroke, which is a dot if its ends are the same.
func (p *path) upright(x, y1, y2 float64) {
	p.moveTo(x, y1)
	p.lineTo(x, y2)
}

func (c *canvas) stroke(class string, p *path, colour string, thickness float64) {
	if p.Len() > 0 {
		fmt.Fprintf(&c.Buffer, `<path class="%s" d="%s" fill="none" stroke="%s" stroke-width="%.1f"/>`+"\n", class, p, colour, thickness)
	}
}

// document returns the picture.
func (c *canvas) document(height float64) []byte {
	return fmt.Appendf([]byte(Start), `xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" `+
		`font-family="monospace" font-size="12" stroke-linecap="round" stroke-linejoin="round">`+"\n"+
		`<rect width="100%%" height="100%%" fill="white"/>`+"\n%s</svg>\n", width, height, c.Bytes())
}
