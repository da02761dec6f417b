package batch

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/textfile"
)

// A config is the lines of a printer's configuration that hold values. The host reads the files for itself;
// this serves only to point at the line that names a pin or a bus, or that causes a failure.
type config []*section

type section struct {
	name     string
	at       place  // of its first header
	includes string // the pattern of an [include], as an absolute path
	settings []setting
}

type setting struct {
	option, value string
	at            place
	first         bool // the line names the option, and does not just continue its value
}

var (
	header     = regexp.MustCompile(`^\[([^]]*)]`)
	assignment = regexp.MustCompile(`^([^\s:=]+)\s*[:=](.*)`)
	comment    = regexp.MustCompile(`#.*|(^|\s);.*`)
	// A reference is "PA5" or "toolhead: PA5", perhaps after "!", "^" or "~".
	reference = regexp.MustCompile(`(?:([^\s,:!^~]+)\s*:\s*)?([^\s,:!^~]+)`)
)

// maxConfig is how many bytes of a configuration are read, with all that it includes. Real ones are far smaller.
const maxConfig = 4 << 20

// A configReader gathers the sections of a configuration from its files.
type configReader struct {
	sections config
	byName   map[string]*section
	seen     map[string]bool // files
	left     int64           // bytes of maxConfig
	glob     func(pattern string) ([]string, error)
}

func newConfigReader(glob func(string) ([]string, error)) *configReader {
	return &configReader{byName: map[string]*section{}, seen: map[string]bool{}, left: maxConfig, glob: glob}
}

func readConfig(file string) config {
	r := newConfigReader(filepath.Glob)
	r.include(file)
	return r.config()
}

// include passes over a file that cannot be read, since the host has objected if that matters. It also passes over
// one that is over the limit, and a device or a pipe, which might never end.
func (r *configReader) include(file string) {
	file, _ = filepath.Abs(file)
	info, err := os.Stat(file)
	if err != nil || r.seen[file] || !info.Mode().IsRegular() || info.Size() > r.left {
		return
	}
	r.seen[file] = true
	f, err := os.Open(file)
	if err != nil {
		return
	}
	text, err := io.ReadAll(io.LimitReader(f, info.Size()))
	if errors.Join(err, f.Close()) == nil {
		r.left -= info.Size()
		r.add(file, string(textfile.Decode(text)))
	}
}

func (r *configReader) add(file, text string) {
	current, option, at := &section{}, "", place{File: file}
	for line := range strings.Lines(text) {
		at.Line++
		line = comment.ReplaceAllString(strings.TrimSuffix(line, "\n"), "")
		if m := header.FindStringSubmatch(line); m != nil {
			current, option = r.section(m[1], at), ""
			if pattern, ok := strings.CutPrefix(m[1], "include "); ok {
				if pattern = strings.TrimSpace(pattern); !filepath.IsAbs(pattern) {
					pattern = filepath.Join(filepath.Dir(file), pattern)
				}
				current.includes = filepath.Clean(pattern)
				matches, _ := r.glob(pattern)
				for _, match := range matches {
					r.include(match)
				}
			}
		} else if m := assignment.FindStringSubmatch(line); m != nil {
			option = strings.ToLower(m[1])
			current.settings = append(current.settings, setting{option, strings.TrimSpace(m[2]), at, true})
		} else if line = strings.TrimSpace(line); line != "" {
			current.settings = append(current.settings, setting{option, line, at, false})
		}
	}
}

func (r *configReader) section(name string, at place) *section {
	if r.byName[name] == nil {
		r.byName[name] = &section{name: name, at: at}
		r.sections = append(r.sections, r.byName[name])
	}
	return r.byName[name]
}

// config returns what was read. An option that was given several times keeps only its last value.
func (r *configReader) config() config {
	for _, sec := range r.sections {
		var kept []setting
		assigned := map[string]bool{}
		for _, s := range slices.Backward(sec.settings) {
			if !assigned[s.option] {
				kept, assigned[s.option] = append(kept, s), s.first
			}
		}
		slices.Reverse(kept)
		sec.settings = kept
	}
	return r.sections
}

// find returns the lines that name this pin or bus of an MCU.
func (c config) find(mcu, name string) []place {
	var places []place
	for _, sec := range c {
		for _, s := range sec.settings {
			isBus := strings.HasSuffix(s.option, "_bus") && s.value == name && sec.mcu() == mcu
			if isBus || strings.Contains(s.option, "pin") && slices.Contains(s.pins(), pin{mcu, name}) {
				places = append(places, s.at)
			}
		}
	}
	return places
}

// line returns where a section's option is given, or else where the section starts. It reports false if there is no
// such section. The host's messages have both names in lower case.
func (c config) line(section, option string) (place, bool) {
	for _, sec := range c {
		if !strings.EqualFold(sec.name, section) {
			continue
		}
		for _, s := range sec.settings {
			if option != "" && strings.EqualFold(s.option, option) {
				return s.at, true
			}
		}
		return sec.at, true
	}
	return place{}, false
}

var (
	namedOption  = regexp.MustCompile(`(?i)option '([^']+)'`)
	namedSection = regexp.MustCompile(`(?i)section '([^']+)'`)
	namedInclude = regexp.MustCompile(`^Include file '(.+)' does not exist`)
)

// locate returns the line that leads to a failure: the option or section that the host names, or else the section
// that it was reading, or else the first section of a module that it was in.
func (c config) locate(failure event) (place, bool) {
	var option string
	if m := namedOption.FindStringSubmatch(failure.Error); m != nil {
		option = m[1]
	}
	var candidates []string
	if m := namedSection.FindStringSubmatch(failure.Error); m != nil {
		candidates = append(candidates, m[1])
	}
	candidates = append(candidates, failure.Sections...)
	missing := namedInclude.FindStringSubmatch(failure.Error)
	for _, sec := range c {
		if missing != nil && sec.includes == filepath.Clean(missing[1]) {
			return sec.at, true
		}
	}
	for _, file := range slices.Backward(slices.Concat(failure.origin().Modules, failure.Modules)) {
		for _, sec := range c {
			module, _, _ := strings.Cut(sec.name, " ")
			if filepath.Base(file) == module+".py" || filepath.Base(filepath.Dir(file)) == module {
				candidates = append(candidates, sec.name)
			}
		}
	}
	for _, name := range candidates {
		if at, ok := c.line(name, option); ok {
			return at, true
		}
	}
	return place{}, false
}

type pin struct{ mcu, name string }

func (s setting) pins() []pin {
	var pins []pin
	for _, m := range reference.FindAllStringSubmatch(s.value, -1) {
		if m[1] == "" {
			m[1] = MainMCU
		}
		pins = append(pins, pin{m[1], m[2]})
	}
	return pins
}

// mcu returns the MCU that the section's bus is on: the one that it names, or else that of its chip select.
func (sec *section) mcu() string {
	for _, s := range sec.settings {
		switch {
		case s.value == "":
		case strings.HasSuffix(s.option, "_mcu"):
			return s.value
		case slices.Contains([]string{"cs_pin", "sensor_pin", "enable_pin"}, s.option) && s.pins() != nil:
			return s.pins()[0].mcu
		}
	}
	return MainMCU
}
