// Package vectors plays what real firmware was given to another MCU, and compares the results.
package vectors

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/testenv"
)

// ticksPerMs is the clock of the ATmega2560 on which the scripts were recorded.
const ticksPerMs = 16000

// A Rig is an MCU with the clock and the pin names of an ATmega2560, and a host.
type Rig interface {
	// Send runs one command, given as text, in a block of its own.
	Send(command string)
	// Responses returns those that have come since the last call, as text.
	Responses() []string
	Clock() uint64
	WaitUntil(clock uint64)
	SetPin(pin string, high bool)
	SetAnalog(pin string, value uint16)
	Edges(pin string) []Edge
}

// An Edge is an output taking a level from 0 to 1.
type Edge struct {
	Clock uint64
	Level float64
}

// A Script is a case of the corpus's board.txt, whose first lines explain the form.
type Script struct {
	Name        string
	steps, want []string
}

// Scripts returns all of them, or skips the test if there is no corpus.
func Scripts(tb testing.TB) (scripts []Script) {
	tb.Helper()
	for _, text := range strings.Split(string(testenv.ReadCorpus(tb, "vectors", "board.txt")), "\n== ")[1:] {
		name, lines, _ := strings.Cut(text, "\n")
		s := Script{Name: name}
		for line := range strings.Lines(lines) {
			if step, ok := strings.CutPrefix(strings.TrimSpace(line), "> "); ok {
				s.steps = append(s.steps, step)
			} else if result, ok := strings.CutPrefix(strings.TrimSpace(line), "< "); ok {
				s.want = append(s.want, result)
			}
		}
		scripts = append(scripts, s)
	}
	if len(scripts) == 0 {
		tb.Fatal("board.txt has no cases")
	}
	return scripts
}

// Commands returns the names of the commands that the script sends.
func (s Script) Commands() (names []string) {
	for _, step := range s.steps {
		switch words := strings.Fields(step); words[0] {
		case "times":
			names = append(names, words[2])
		case "until", "pin", "adc", "edges":
		default:
			names = append(names, words[0])
		}
	}
	return names
}

// Play runs the script on a rig that has just booted, and fails the test unless the same
// comes of it as on real firmware.
func (s Script) Play(tb testing.TB, rig Rig) {
	tb.Helper()
	p := &player{Rig: rig, zero: rig.Clock() + 150*ticksPerMs}
	for _, step := range s.steps {
		p.do(step)
	}
	p.end()
	if got, want := strings.Join(p.results, "\n"), strings.Join(s.want, "\n"); !sameWithinAMillisecond(got, want) {
		tb.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

type player struct {
	Rig
	zero    uint64
	results []string
}

var (
	instantPattern  = regexp.MustCompile(`@-?[\d.]+`)
	spanPattern     = regexp.MustCompile(`[\d.]+ms\b`)
	clockPattern    = regexp.MustCompile(`clock=[1-9]\d*`)
	shutdownPattern = regexp.MustCompile(`^shutdown clock=\d+`)
	ignoredPattern  = regexp.MustCompile(`^(ack$|(stats|clock|uptime|config|is_shutdown) )`)
)

// number reads what one of the patterns, or the corpus, says is one.
func number(text string) float64 {
	n, err := strconv.ParseFloat(strings.Trim(text, "@ms"), 64)
	if err != nil {
		panic(err)
	}
	return n
}

func (p *player) clockAt(ms string) uint64 {
	return uint64(int64(p.zero) + int64(number(ms)*ticksPerMs))
}

func (p *player) do(step string) {
	switch words := strings.Fields(step); words[0] {
	case "times":
		for range int(number(words[1])) {
			p.do(strings.Join(words[2:], " "))
		}
	case "until":
		p.wait(p.clockAt(words[1]))
	case "pin":
		p.SetPin(words[1], words[2] == "1")
	case "adc":
		p.SetAnalog("PF"+words[1], uint16(number(words[2])))
	case "edges":
		p.wait(p.Clock() + 30*ticksPerMs)
		line := "edges " + words[1]
		for _, edge := range p.Edges(words[1]) {
			line += fmt.Sprint(" ", edge.Level)
			switch {
			case edge.Clock < p.zero:
				line += "@early"
			case len(words) == 2:
				line += p.instant(float64(edge.Clock))
			}
		}
		p.results = append(p.results, line)
	default:
		step = instantPattern.ReplaceAllStringFunc(step, func(ms string) string { return fmt.Sprint(uint32(p.clockAt(ms))) })
		p.Send(spanPattern.ReplaceAllStringFunc(step, func(ms string) string { return fmt.Sprint(int64(number(ms) * ticksPerMs)) }))
		p.wait(p.Clock() + ticksPerMs/10)
	}
}

func (p *player) instant(clock float64) string {
	return fmt.Sprintf("@%.1f", (clock-float64(p.zero))/ticksPerMs)
}

// wait collects the responses that come meanwhile.
func (p *player) wait(until uint64) {
	p.WaitUntil(until)
	for _, text := range p.Responses() {
		if !ignoredPattern.MatchString(text) {
			text = shutdownPattern.ReplaceAllString(text, "shutdown")
			p.results = append(p.results, clockPattern.ReplaceAllStringFunc(text, func(param string) string {
				return "clock=" + p.instant(number(strings.TrimPrefix(param, "clock=")))
			}))
		}
	}
}

// end finds the final state with a command that a shutdown refuses, with its reason.
func (p *player) end() {
	p.wait(p.Clock() + 40*ticksPerMs)
	p.Send("finalize_config crc=0")
	state := "end running"
	for _, text := range p.Responses() {
		if why, down := strings.CutPrefix(text, "is_shutdown static_string_id="); down {
			state = "end shut down: " + why
		}
	}
	p.results = append(p.results, state)
}

func sameWithinAMillisecond(got, want string) bool {
	if instantPattern.ReplaceAllString(got, "@") != instantPattern.ReplaceAllString(want, "@") {
		return false
	}
	wantTimes := instantPattern.FindAllString(want, -1)
	for i, ms := range instantPattern.FindAllString(got, -1) {
		if math.Abs(number(ms)-number(wantTimes[i])) > 1 {
			return false
		}
	}
	return true
}
