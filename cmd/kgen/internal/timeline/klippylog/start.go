package klippylog

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/parse"
)

// A start gathers what the log tells of one run of the host.
type start struct {
	timeline.Start
	begun        bool // the log has its "Start printer"
	transitioned bool // the host has logged its transition to a shutdown, which it does once in a run
	resetting    bool // the host is resetting its MCUs, so it is no trouble that their ports vanish
	mcus         []*mcu
	dumpsEnd     timeline.Stamp // of the last block in its dumps
	lost         timeline.Stamp // when the host gave up on an MCU
}

// An mcu is what a start tells of one MCU.
type mcu struct {
	timeline.MCU
	link    *timeline.Link
	nominal float64 // its CLOCK_FREQ, or 0
	dumped  bool
	history
}

func (s *start) find(name string) *mcu {
	if i := slices.IndexFunc(s.mcus, func(m *mcu) bool { return m.Name == name }); i >= 0 {
		return s.mcus[i]
	}
	return nil
}

func (s *start) hasDumpOf(name string) bool {
	m := s.find(name)
	return m != nil && m.dumped
}

// eventful reports whether the start has more than the lines that the host repeats at the head of each day's log.
func (s *start) eventful() bool {
	return s.begun || len(s.Causes)+len(s.Signs) > 0 || s.Load.Until.Known ||
		slices.ContainsFunc(s.mcus, func(m *mcu) bool { return m.dumped })
}

// mcu returns the present start's MCU of this name, which it adds if need be.
func (r *reader) mcu(name string) (*mcu, error) {
	if m := r.start.find(name); m != nil {
		return m, nil
	}
	name = strings.Clone(name)
	if !r.mcus[name] && len(r.mcus) == maxMCUs {
		return nil, fmt.Errorf("the number of MCUs is %w of %d", parse.ErrLimit, maxMCUs)
	}
	r.mcus[name] = true
	m := &mcu{MCU: timeline.MCU{Name: name}, link: r.timeline.Link(name)}
	r.start.mcus = append(r.start.mcus, m)
	r.touch()
	return m, nil
}

// touch says that this line belongs to the present start.
func (r *reader) touch() { r.start.Line = cmp.Or(r.start.Line, r.line) }

// endStart tells the timeline of the present start, and begins the next.
func (r *reader) endStart(ending timeline.Ending) {
	r.tellHeading()
	r.endShutdown()
	s := &r.start
	if s.eventful() || ending == timeline.EndOfLog && r.starts == 0 && len(s.mcus) > 0 {
		s.Ending, s.Joined, s.Version = ending, !s.begun, cmp.Or(s.Version, r.version)
		for _, m := range s.mcus {
			m.sumUp()
			s.MCUs = append(s.MCUs, m.MCU)
		}
		s.settleCauses()
		r.timeline.EndStart(&s.Start)
		r.starts++
		r.stops += min(len(s.Causes), 1)
	}
	r.start, r.heading, r.trace = start{}, heading{}, trace{}
}

func (r *reader) process([]string) error {
	r.endStart(timeline.CutOff)
	r.version = ""
	return nil
}

func (r *reader) restarted([]string) error {
	r.endStart(timeline.Restarted)
	return nil
}

func (r *reader) started(match []string) error {
	r.endStart(timeline.CutOff)
	r.start.begun, r.start.Line, r.start.Date, r.start.Version = true, r.line, excerpt(match[1]), r.version
	return nil
}

func (r *reader) rollover(match []string) error {
	r.touch()
	r.start.Date = cmp.Or(r.start.Date, excerpt(match[1]))
	return nil
}

func (r *reader) configuration([]string) error {
	r.inConfiguration = true
	return nil
}

func (r *reader) hostVersion(match []string) error {
	r.version = excerpt(match[1])
	return nil
}

func (r *reader) resetting([]string) error {
	// Some boards are reset before the host connects to them.
	r.start.resetting = r.start.Load.Until.Known
	return nil
}

func (r *reader) loaded(match []string) error {
	if r.start.hasDumpOf(match[1]) {
		r.endStart(timeline.CutOff)
	}
	m, err := r.mcu(match[1])
	if err == nil {
		m.Version = excerpt(match[2])
	}
	return err
}

func (r *reader) constants(match []string) error {
	m, err := r.mcu(match[1])
	if err == nil {
		m.nominal, _ = strconv.ParseFloat(match[2], 64) // the pattern has checked it
	}
	return err
}

// maxExcerpt is how many bytes of a line's text are kept for the summary.
const maxExcerpt = 500

// excerpt returns the start of text, in memory of its own.
func excerpt(text string) string {
	if text = strings.TrimSpace(text); len(text) > maxExcerpt {
		return strings.ToValidUTF8(text[:maxExcerpt], "") + "..."
	}
	return strings.Clone(text)
}
