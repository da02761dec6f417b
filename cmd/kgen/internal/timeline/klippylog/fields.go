package klippylog

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// A cursor takes a line apart from left to right. Once something is not as expected, it has failed for good.
type cursor struct {
	rest   string
	failed bool
}

func (c *cursor) skip(text string) {
	var found bool
	c.rest, found = strings.CutPrefix(c.rest, text)
	c.failed = c.failed || !found
}

func (c *cursor) next(n int) string {
	n = min(n, len(c.rest))
	text := c.rest[:n]
	c.rest, c.failed = c.rest[n:], c.failed || n == 0
	return text
}

func digitsAt(text string) int {
	n := 0
	for n < len(text) && '0' <= text[n] && text[n] <= '9' {
		n++
	}
	return n
}

// digits takes a number that has no more than so many.
func (c *cursor) digits(most int) string {
	n := digitsAt(c.rest)
	c.failed = c.failed || n > most
	return c.next(n)
}

func (c *cursor) signed() string {
	sign := len(c.rest) - len(strings.TrimPrefix(c.rest, "-"))
	n := digitsAt(c.rest[sign:])
	c.failed = c.failed || n == 0
	return c.next(sign + n)
}

// decimal takes a number that has digits on both sides of its point.
func (c *cursor) decimal() string {
	start := c.rest
	c.digits(math.MaxInt)
	c.skip(".")
	c.digits(math.MaxInt)
	return start[:len(start)-len(c.rest)]
}

// matchStats returns a line such as "Stats 20.0: gcodein=0", its time, and its fields.
func matchStats(text string) []string {
	c := cursor{rest: text}
	c.skip("Stats ")
	when := c.decimal()
	if c.skip(": "); c.failed {
		return nil
	}
	return []string{text, when, c.rest}
}

// matchBlock returns a line such as "Sent 0 21.5 21.4 6: seq: 13, get_clock", its verb, its number, both
// times, the length, the last digit of seq, what logextract.py puts after that, and the messages.
func matchBlock(text string) []string {
	verb, rest, _ := strings.Cut(text, " ")
	c := cursor{rest: rest}
	number := c.digits(6)
	c.skip(" ")
	first := c.decimal()
	c.skip(" ")
	second := c.decimal()
	c.skip(" ")
	length := c.digits(2)
	c.skip(": seq: 1")
	seq, annotation := c.next(1), ""
	if strings.HasPrefix(c.rest, "(") {
		annotation = c.next(strings.IndexByte(c.rest, ')') + 1)
	}
	if c.skip(", "); c.failed || !strings.ContainsAny(seq, "0123456789abcdef") {
		return nil
	}
	return []string{text, verb, number, first, second, length, seq, annotation, c.rest}
}

// matchMove returns a line such as "queue_step 0: t=900 p=7 i=200 c=-10 a=0", and its t, i, c and a.
func matchMove(text string) []string {
	c := cursor{rest: text}
	var parts [6]string
	for i, label := range [...]string{"queue_step ", ": t=", " p=", " i=", " c=", " a="} {
		c.skip(label)
		parts[i] = c.signed()
	}
	if c.failed {
		return nil
	}
	return []string{text, parts[1], parts[3], strings.TrimPrefix(parts[4], "-"), parts[5]}
}

// seconds reads digits with a point among them, several times as quickly as [time.ParseDuration]. It fails beyond 272 years.
func seconds(text string) (d time.Duration, ok bool) {
	whole, fraction, _ := strings.Cut(text, ".")
	n, err := strconv.ParseUint(whole, 10, 33)
	d = time.Duration(n) * time.Second
	unit := time.Second
	for i := range min(len(fraction), 9) {
		unit /= 10
		d += time.Duration(fraction[i]-'0') * unit
	}
	return d, err == nil
}
