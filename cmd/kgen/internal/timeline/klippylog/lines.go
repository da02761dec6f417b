package klippylog

import (
	"regexp"
	"strings"
	"sync"
)

// A lineKind is a line that matters, and the method that takes it.
type lineKind struct {
	marker string // how its text starts, which is quick to look for
	// match returns the text and its parts, or nil if the text is not of this kind after all.
	match func(text string) []string
	take  func(r *reader, match []string) error
	place place
}

// A place says in which parts of a log the words of a kind of line are recognised.
type place uint8

const (
	anywhere place = iota
	// unquoted words are common ones. They do not count in the configuration, or in quoted G-code or Python.
	unquoted
	// inAnyLog is like unquoted, for words that do not show that a text is Klipper's.
	inAnyLog
)

func kind(where place, pattern string, take func(r *reader, match []string) error) lineKind {
	compiled := regexp.MustCompile(pattern)
	marker, whole := compiled.LiteralPrefix()
	if whole {
		return lineKind{marker, func(text string) []string { return []string{text} }, take, where}
	}
	return lineKind{marker, compiled.FindStringSubmatch, take, where}
}

// frequentKinds are most of a log. They are taken apart by hand, which is ten times as quick as by a pattern.
var frequentKinds = []lineKind{
	{"Stats ", matchStats, (*reader).stats, anywhere},
	{sentVerb + " ", matchBlock, (*reader).block, anywhere},
	{receivedVerb + " ", matchBlock, (*reader).block, anywhere},
	{"queue_step ", matchMove, (*reader).stepperMove, anywhere},
}

// rareKinds are tried in turn. They are compiled only for a command that reads a log.
var rareKinds = sync.OnceValue(func() []lineKind {
	return []lineKind{
		kind(anywhere, `(Sent) (\d{1,6}) \d+\.\d`, (*reader).brokenBlock),
		kind(anywhere, `(Receive:) (\d{1,6}) \d+\.\d`, (*reader).brokenBlock),
		kind(anywhere, `: seq: 1[0-9a-f], `, (*reader).brokenBlock),
		kind(anywhere, `Dumping (send|receive) queue (\d{1,6}) messages`, (*reader).queueHeading),
		kind(anywhere, `Dumping serial stats: (.*)`, (*reader).counters),
		kind(anywhere, `Dumping stepper '.*' \((.+)\) \d+ queue_step:`, (*reader).stepperHeading),
		kind(anywhere, `clocksync state: (.*)`, (*reader).clock),

		kind(anywhere, `Starting Klippy`, (*reader).process),
		kind(anywhere, `Start printer at ([^(]*)`, (*reader).started),
		kind(anywhere, `Log rollover at ([^=]*)`, (*reader).rollover),
		kind(anywhere, `===== Config file =====`, (*reader).configuration),
		kind(anywhere, `Git version: u?'?([^']*)`, (*reader).hostVersion),
		kind(anywhere, `Loaded MCU '([^']{1,200})'(?: \d+ commands \((.*?) /)?`, (*reader).loaded),
		kind(anywhere, `Transition to shutdown state: (.*)`, (*reader).transition),
		kind(unquoted, `MCU '([^']{1,200})' (shutdown|is_shutdown|disconnected): ?(.*)`, (*reader).dumpHeading),
		kind(unquoted, `MCU '([^']{1,200})' config: .*?\bCLOCK_FREQ=(\d{1,11})\b`, (*reader).constants),
		kind(unquoted, `Timeout with MCU '([^']{1,200})' \(eventtime=(\d+\.?\d*)\)`, (*reader).timeout),
		kind(unquoted, `Attempting MCU '.*reset`, (*reader).resetting),
		kind(inAnyLog, `Restarting printer$`, (*reader).restarted),

		// A host from before 2020 logs no transition, and any host repeats its stop to each later command.
		kind(unquoted, `Lost communication with MCU '.*`, (*reader).cause),
		kind(unquoted, `Shutdown due to (M112 command|webhooks request)`, (*reader).cause),
		kind(unquoted, `Heater \S+ not heating at expected rate`, (*reader).cause),
		kind(unquoted, `mcu '[^']+': (Command format mismatch|Unknown command): .*`, (*reader).cause),
		kind(unquoted, `mcu '[^']+': Unable to connect`, (*reader).cause),
		kind(unquoted, `MCU error during connect$`, (*reader).failure),
		kind(unquoted, `Unhandled exception during (connect|ready callback|run|post run)$`, (*reader).failure),
		kind(unquoted, `Internal error on command:".*`, (*reader).failure),
		kind(inAnyLog, `Protocol error$`, (*reader).failure),
		kind(inAnyLog, `Config error$`, (*reader).failure),
		kind(inAnyLog, `Traceback \(most recent call last\):`, (*reader).traceback),
		kind(inAnyLog, `the above exception, another exception occurred`, (*reader).chained),
		kind(inAnyLog, `The above exception was the direct cause`, (*reader).chained),
		kind(unquoted, `Once the underlying issue is corrected`, (*reader).epilogue),

		kind(unquoted, `Got (EOF when reading from device|error -?\d+ in [^']*)`, (*reader).sign),
		kind(unquoted, `Resetting prediction variance`, (*reader).clockJump),
		kind(unquoted, `Attempting automated MCU '.*`, (*reader).sign),
		kind(unquoted, `mcu '[^']+': (Unable to open|Timeout on connect|Failed to match canbus_uuid).*`, (*reader).sign),
		kind(unquoted, `Unable to open (serial |CAN )?port: .*`, (*reader).sign),
	}
})

// classify returns the kind of a line, or nil, with its parts and the column at which its text starts.
func classify(line string, inConfiguration bool) (_ *lineKind, match []string, column int) {
	for _, kinds := range [...][]lineKind{frequentKinds, rareKinds()} {
		for i := range kinds {
			k := &kinds[i]
			if inConfiguration && k.place != anywhere {
				continue
			}
			if match, column = k.find(line); match != nil {
				return k, match, column
			}
		}
	}
	return nil, nil, 0
}

// find tries the marker's first place in a line, and then its last, since a line that was cut off runs into the next.
func (k *lineKind) find(line string) (match []string, column int) {
	first := strings.Index(line, k.marker)
	if first < 0 || k.place != anywhere && isQuoted(line[:first]) {
		return nil, 0
	}
	if match = k.match(strings.TrimSpace(line[first:])); match != nil {
		return match, first
	}
	last := strings.LastIndex(line, k.marker)
	return k.match(strings.TrimSpace(line[last:])), last
}

// isQuoted reports whether what follows this text is a quotation. Python 3 logs the lines of the host's C code as bytes.
func isQuoted(before string) bool {
	return strings.ContainsAny(strings.TrimSuffix(before, "b'"), `'"`)
}

// take gives a line to the method for its kind.
func (r *reader) take(line string) error {
	if r.inConfiguration && strings.HasSuffix(strings.TrimSpace(line), endOfConfiguration) {
		r.inConfiguration = false
	}
	k, match, column := classify(line, r.inConfiguration)
	var err error
	if r.trace.open && (k == nil || k.place != anywhere) && r.traceLine(line) {
		k = nil
	}
	if k != nil {
		r.inConfiguration, r.column = false, column
		err = k.take(r, match)
	}
	r.previous = [2]string{line, r.previous[0]}
	return err
}

const endOfConfiguration = "======================="
