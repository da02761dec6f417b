package sim_test

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// The corpus's board.txt has scripts that real firmware ran on an ATmega2560, and what
// came of each. Its first lines explain the form.
func TestBoardDoesWhatRealFirmwareDid(t *testing.T) {
	dict := must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-atmega2560")))
	cases := strings.Split(string(testenv.ReadCorpus(t, "vectors", "board.txt")), "\n== ")[1:]
	if len(cases) == 0 {
		t.Fatal("board.txt has no cases")
	}
	for _, text := range cases {
		name, lines, _ := strings.Cut(text, "\n")
		t.Run(name, func(t *testing.T) {
			cfg := sim.Config{Dictionary: dict, MoveQueue: 669, Uptime: time.Second}
			bench(t, cfg, func(t *testing.T, h *host) {
				s := &script{host: h, zero: time.Now().Add(150 * time.Millisecond), zeroClock: h.Clock() + 150*avrTicksPerMs}
				var want []string
				for line := range strings.Lines(lines) {
					if step, ok := strings.CutPrefix(strings.TrimSpace(line), "> "); ok {
						s.do(step)
					} else if result, ok := strings.CutPrefix(strings.TrimSpace(line), "< "); ok {
						want = append(want, result)
					}
				}
				s.end()
				if got, want := strings.Join(s.results, "\n"), strings.Join(want, "\n"); !sameWithinAMillisecond(got, want) {
					t.Errorf("got:\n%s\nwant:\n%s", got, want)
				}
			})
		})
	}
}

const avrTicksPerMs = 16000

type script struct {
	*host
	zero      time.Time
	zeroClock mcu.Instant
	results   []string
}

var (
	instantPattern  = regexp.MustCompile(`@-?[\d.]+`)
	spanPattern     = regexp.MustCompile(`[\d.]+ms\b`)
	clockPattern    = regexp.MustCompile(`clock=[1-9]\d*`)
	shutdownPattern = regexp.MustCompile(`^shutdown clock=\d+`)
	ignoredPattern  = regexp.MustCompile(`^(ack$|(stats|clock|uptime|config|is_shutdown) )`)
)

func number(text string) float64 { return must(strconv.ParseFloat(strings.Trim(text, "@ms"), 64)) }

func (s *script) do(step string) {
	switch words := strings.Fields(step); words[0] {
	case "times":
		for range int(number(words[1])) {
			s.do(strings.Join(words[2:], " "))
		}
	case "until":
		s.wait(time.Until(s.zero.Add(time.Duration(number(words[1]) * 1e6))))
	case "pin":
		s.pin(words[1]).Set(words[2] == "1")
	case "adc":
		s.pin("PF" + words[1]).SetAnalog(uint16(number(words[2])))
	case "edges":
		s.wait(30 * time.Millisecond)
		line := "edges " + words[1]
		for _, change := range s.pin(words[1]).Changes() {
			line += fmt.Sprint(" ", change.Level)
			switch {
			case change.Clock < s.zeroClock:
				line += "@early"
			case len(words) == 2:
				line += s.instant(float64(change.Clock))
			}
		}
		s.results = append(s.results, line)
	default:
		step = instantPattern.ReplaceAllStringFunc(step, func(ms string) string {
			return fmt.Sprint(uint32(int64(s.zeroClock) + int64(number(ms)*avrTicksPerMs)))
		})
		step = spanPattern.ReplaceAllStringFunc(step, func(ms string) string { return fmt.Sprint(int64(number(ms) * avrTicksPerMs)) })
		s.write(s.block(step))
		s.wait(100 * time.Microsecond)
	}
}

func (s *script) instant(clock float64) string {
	return fmt.Sprintf("@%.1f", (clock-float64(s.zeroClock))/avrTicksPerMs)
}

// wait collects the responses that come meanwhile.
func (s *script) wait(d time.Duration) {
	time.Sleep(d)
	for _, text := range s.read() {
		if !ignoredPattern.MatchString(text) {
			text = shutdownPattern.ReplaceAllString(text, "shutdown")
			s.results = append(s.results, clockPattern.ReplaceAllStringFunc(text, func(param string) string {
				return "clock=" + s.instant(number(strings.TrimPrefix(param, "clock=")))
			}))
		}
	}
}

func (s *script) end() {
	s.wait(40 * time.Millisecond)
	state := "end running"
	if why, down := s.ShutdownReason(); down {
		state = "end shut down: " + why
	}
	s.results = append(s.results, state)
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
