package timeline

import (
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

// An effect is what a message does to the model.
type effect uint8

const (
	noEffect     effect = iota
	actsAtClock         // a command that acts at its clock
	makesStepper        // a command whose new stepper counts from a clock of 0
	setsStepper         // a command whose clock is what a stepper's next move counts from
	movesSteps          // a command whose first step is an interval after its stepper's last
	readsClock          // a response whose clock is the time of its making
	shutsDown
	resumes  // a command that ends a shutdown
	restarts // a response that follows a reset
)

// A purpose is what the model needs to know of a message.
type purpose struct {
	message *parse.Message
	effect  effect
	// These are the positions of parameters, for the effects that have them.
	clock, oid, interval, count, add int
	answer                           string // the response, if it is a query
	readings                         []bool // for each parameter, whether it is a reading of the clock
}

// purposes works out the purpose of each message once.
type purposes struct {
	// firmware has no dictionary, as a log has none. What a message's parameters mean follows from its format.
	firmware *meanings.Firmware
	known    map[*parse.Message]*purpose
	latest   *purpose
}

func newPurposes(file meanings.File) purposes {
	return purposes{firmware: file.For(identifyOnly()), known: map[*parse.Message]*purpose{}}
}

func (ps *purposes) of(m *parse.Message) *purpose {
	if ps.latest != nil && ps.latest.message == m { // as it mostly is, in a print
		return ps.latest
	}
	p := ps.known[m]
	if p == nil {
		if len(ps.known) >= parse.MaxMessages {
			clear(ps.known)
		}
		p = ps.find(m)
		ps.known[m] = p
	}
	ps.latest = p
	return p
}

func (ps *purposes) find(m *parse.Message) *purpose {
	p := &purpose{
		message: m, clock: m.Index(catalog.ClockParam), oid: m.Index("oid"),
		interval: m.Index("interval"), count: m.Index("count"), add: m.Index("add"),
	}
	means := ps.firmware.Message(m)
	for i, param := range m.Params {
		byName := param.Name == catalog.ClockParam || strings.HasSuffix(param.Name, "_clock")
		p.readings = append(p.readings, means.Params[i].Type == meaning.Instant || byName && param.Type == parse.Uint32 && param.Enum == nil)
	}
	if m.Kind == parse.Output {
		return p
	}
	isCommand := m.Kind == parse.Command
	switch role := catalog.RoleOf(catalog.Kind(m.Kind), m.Name); {
	case role == catalog.Shutdown, role == catalog.IsShutdown:
		p.effect = shutsDown
	case role == catalog.ClearShutdown, role == catalog.ConfigReset, role == catalog.Reset:
		p.effect = resumes
	case role == catalog.Starting:
		p.effect = restarts
	case !isCommand && p.clock >= 0 && ps.answersClockQuery(m.Name):
		p.effect = readsClock
	case isCommand && catalog.CreatesByHabit(m.Name, m) == "stepper":
		p.effect = makesStepper
	case isCommand && m.Name == catalog.ResetStepClock && min(p.oid, p.clock) >= 0:
		p.effect = setsStepper
	case isCommand && m.Name == "queue_step" && min(p.oid, p.interval, p.count, p.add) >= 0:
		p.effect = movesSteps
	case m.Index(means.ActsAt) >= 0:
		p.effect, p.clock = actsAtClock, m.Index(means.ActsAt)
	}
	if isCommand {
		p.answer = ps.firmware.File.Response(m)
	}
	return p
}

func (ps *purposes) answersClockQuery(response string) bool {
	for _, name := range []string{catalog.GetClock, catalog.GetUptime, catalog.GetStatus} {
		if ps.firmware.File.Response(&parse.Message{Name: name}) == response {
			return true
		}
	}
	return false
}
