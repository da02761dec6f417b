package batch

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
)

// An eventKind is something that the driver sees the host do.
type eventKind string

const (
	created    eventKind = "mcu"        // made the object for an MCU
	loaded     eventKind = "loaded"     // read an MCU's dictionary
	configured eventKind = "configured" // encoded the last command of an MCU's configuration
	ready      eventKind = "ready"      // announced that the printer is ready
	finished   eventKind = "finished"   // asked to exit, with no error
	mismatch   eventKind = "mismatch"   // needed what a firmware lacks
	fatal      eventKind = "fatal"      // gave up because of the last mismatch
	failed     eventKind = "failed"     // gave up for another reason; with an MCU if its dictionary had a part in that
	unknown    eventKind = "unknown"    // met an option or a section that it does not know, and was helped past it
	survived   eventKind = "survived"   // failed in one part of its start, and was helped past that
	withheld   eventKind = "withheld"   // tried what it is not allowed to do
	queried    eventKind = "queried"    // waited for a response, and got zeros
)

// refusal begins the error that the driver raises for what the host may not do.
const refusal = "kgen does not let the host "

type event struct {
	Kind eventKind `json:"event"`
	MCU  string    `json:"mcu"`

	// Need is what sort of thing Text is: "format", "command", "constant", "pin", "bus" or "dictionary".
	Need     string `json:"need"`
	Text     string `json:"text"`
	Written  string `json:"written"`  // a command with its pins as the configuration spells them
	Response bool   `json:"response"` // whether a format is of a response

	Error     string   `json:"error"`     // in the host's words
	Exception string   `json:"exception"` // the name of its class
	Places    []place  `json:"places"`
	Tries     []string `json:"tries"`

	// Modules are the files on the stack, without Python's own and the host's core. Sections are those of the
	// configuration that were being read. Both start with the innermost.
	Modules  []string `json:"modules"`
	Sections []string `json:"sections"`
	Misfit   bool     `json:"misfit"` // whether the exception is from calling what this host does not have
	Cause    *event   `json:"cause"`  // the exception that the host turned into this one

	Link link `json:"link"` // of an MCU that was created
}

type place struct {
	File string `json:"file"`
	Line int    `json:"line"`
}

// A transcript is the record of one start of the host.
type transcript struct {
	events []event
	output tail
	exit   error
}

func (t *transcript) read(file string) error {
	text, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(text)) {
		if !strings.HasSuffix(line, "\n") { // the host was stopped in the middle of it
			break
		}
		var e event
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			return fmt.Errorf("cannot tell what the host did: %w", err)
		}
		t.events = append(t.events, e)
	}
	return nil
}

func (t *transcript) all(kind eventKind) []event {
	return slices.DeleteFunc(slices.Clone(t.events), func(e event) bool { return e.Kind != kind })
}

// failure returns the failed event, or the zero event if there is none.
func (t *transcript) failure() event { return append(t.all(failed), event{})[0] }

func (t *transcript) has(kind eventKind, mcu string) bool {
	return slices.ContainsFunc(t.all(kind), func(e event) bool { return e.MCU == mcu })
}

// texts returns the distinct texts of events, sorted.
func texts(events []event) []string {
	var texts []string
	for _, e := range events {
		texts = append(texts, e.Text)
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}

// ending says in a line why the host did not finish.
func (t *transcript) ending() string {
	if stop := t.failure(); stop.Kind == failed {
		return oneLine(stop.message())
	}
	if t.exit != nil {
		return t.exit.Error()
	}
	return "it exited"
}

// message returns the host's error. Its own classes are called error or Error, which adds nothing.
func (e event) message() string {
	if e.Exception == "" || strings.EqualFold(e.Exception, "error") {
		return strings.TrimSpace(e.Error)
	}
	return e.Exception + ": " + strings.TrimSpace(e.Error)
}

// origin returns the exception that a failure started with.
func (e event) origin() event {
	if e.Cause != nil {
		return *e.Cause
	}
	return e
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// A tail keeps the end of what is written to it.
type tail struct{ text []byte }

func (t *tail) Write(p []byte) (int, error) {
	const kept = 4096
	t.text = append(t.text, p...)
	t.text = t.text[max(0, len(t.text)-kept):]
	return len(p), nil
}

// quote returns the last few lines, to end an error with.
func (t *tail) quote() string {
	const shown = 10
	text := strings.TrimSpace(string(t.text))
	if text == "" {
		return ""
	}
	lines := strings.Split(text, "\n")
	return "\nThe last that it printed:\n  " + strings.Join(lines[max(0, len(lines)-shown):], "\n  ")
}
