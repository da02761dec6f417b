package batch

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/suggest"
)

// matchBoards returns an error unless the host's MCUs and the boards are the same.
func matchBoards(t *transcript, config string, boards []Board) error {
	var names, missing, flags []string
	for _, e := range t.all(created) {
		names = append(names, e.MCU)
		if !slices.ContainsFunc(boards, func(b Board) bool { return b.Name == e.MCU }) {
			missing, flags = append(missing, e.MCU), append(flags, "--against "+e.MCU+"=SOURCE")
		}
	}
	// A plugin may make an MCU, so the list is whole only once the host has gone on to the dictionaries with all plugins.
	whole := len(names) > 0 && len(t.all(unknown)) == 0 && (len(t.all(loaded)) > 0 || len(t.all(mismatch)) > 0)
	for _, board := range boards {
		if whole && !slices.Contains(names, board.Name) {
			return fmt.Errorf("--against: %s has no MCU %q, only %s%s", config, board.Name, strings.Join(names, ", "),
				suggest.Hint(suggest.Near(board.Name, slices.Values(names))))
		}
	}
	if missing != nil {
		return fmt.Errorf("%s: no firmware is given for the MCU %s; add %s", config, strings.Join(missing, " and "),
			strings.Join(flags, " "))
	}
	return nil
}

// An explainer words the troubles that are not a firmware's.
type explainer struct {
	host    *Host
	version string // the host's, if it is known
	file    string // the main file of the configuration
	config  config
}

// unfinished returns nil if the host was seen to configure every board, get ready and exit. Otherwise it returns
// why it did not, and what to do about that.
func (e explainer) unfinished(t *transcript, boards []Board) error {
	if stop := t.failure(); stop.Kind == failed {
		return e.failure(t, stop)
	}
	hindrances := t.hindrances(func(event) bool { return true })
	switch {
	case errors.Is(t.exit, ErrTimeLimit):
		return fmt.Errorf("%s: the host gave no verdict within %w; raise --time-limit if this computer is slow, or "+
			"leave out a section that waits for hardware%s%s", e.file, t.exit, hindrances, t.output.quote())
	case t.exit != nil:
		return fmt.Errorf("cannot tell: %s ended with %w before the host gave a verdict; if it is not a Python that "+
			"can run this host, %s%s", e.host.interpreter, t.exit, interpreterFix, t.output.quote())
	case len(t.all(ready)) == 0 || len(t.all(finished)) == 0:
		return fmt.Errorf("cannot tell: %s exited, and was not seen to get the printer ready; kgen knows the batch "+
			"mode of Klipper v0.11 and later, and of Kalico%s", relative(e.host.klippy), t.output.quote())
	}
	for _, board := range boards {
		// A section that the host does not know may be that of the plugin which makes this MCU.
		expected := t.has(created, board.Name) || len(t.all(unknown)) == 0
		if expected && (!t.has(loaded, board.Name) || !t.has(configured, board.Name)) {
			return fmt.Errorf("cannot tell: the host started, but was not seen to configure the MCU %s; if %s makes "+
				"it optional, make it required for the check%s", board.Name, e.file, hindrances)
		}
	}
	return nil
}

// unknown returns an error for each option and section that the host does not know.
func (e explainer) unknown(t *transcript) []error {
	var errs []error
	for _, u := range t.all(unknown) {
		fix := "remove it or correct it; docs/Config_Changes.md in Klipper lists the options that are gone"
		if strings.HasPrefix(u.Error, "Section") {
			fix = "if that is a plugin's section, link the plugin into " + e.hostDir("extras") + "; otherwise correct it"
		}
		errs = append(errs, fmt.Errorf("%s: the host refuses the configuration, whatever the firmware: %s; %s",
			e.where(u), u.Error, fix))
	}
	return errs
}

// later lists the failures that the host was helped past, other than the one at which it first stopped. Unknown
// options are not among them: a module that failed leaves its options unread, and the host takes those for unknown.
func (e explainer) later(first event, t *transcript) error {
	const shown = 5
	seen, lines := []string{first.message()}, ""
	for _, s := range t.all(survived) {
		if !slices.Contains(seen, s.message()) && len(seen) <= shown {
			seen = append(seen, s.message())
			lines += fmt.Sprintf("\n  %s: %s", e.where(s), oneLine(s.message()))
		}
	}
	if lines == "" {
		return nil
	}
	return fmt.Errorf("%s: when the host was made to go on, these failed too, perhaps for the same reason:%s", e.file, lines)
}

const leaveOut = "leave its section out of a copy of the configuration, and check the copy"

func (e explainer) failure(t *transcript, stop event) error {
	where, why, origin := e.where(stop), stop.message(), stop.origin()
	trace := stop.trace()
	isHostsError := strings.EqualFold(stop.Exception, "error")
	switch hindrances := t.hindrances(stop.involves); {
	case stop.Misfit || origin.Misfit:
		return fmt.Errorf("%s: a plugin does not fit this %s: %s%s\nUpdate the plugin, or use a Klipper of the "+
			"plugin's time", where, strings.TrimSpace("Klipper "+e.version), why, trace)
	case isHostsError && namedOption.MatchString(stop.Error):
		return fmt.Errorf("%s: the host refuses the configuration, whatever the firmware: %s; correct that, and "+
			"check again", where, why)
	case origin.lacksLibrary():
		return fmt.Errorf("%s lacks a module that the host needs: %s; install it, or %s%s",
			e.host.interpreter, origin.Error, interpreterFix, trace)
	case len(stop.Places) > 0 && filepath.Base(filepath.Dir(stop.Places[0].File)) == "chelper":
		return fmt.Errorf("the host cannot build its C library: %s; install gcc%s", why, t.output.quote())
	case strings.Contains(stop.Error, "failed to map segment"):
		return fmt.Errorf("the host cannot load its C library: %s; set TMPDIR to a directory that is not mounted "+
			"noexec", why)
	case strings.Contains(stop.Error, "c_helper.so"):
		return fmt.Errorf("%s has no c_helper.so for this computer, and does not build one; run kgen on the printer "+
			"itself", e.hostDir("chelper"))
	case hindrances != "":
		return fmt.Errorf("%s: cannot tell, since a module stops without its hardware or programs: %s%s%s\nIf that is "+
			"the cause, %s", where, why, trace, hindrances, leaveOut)
	case len(t.all(loaded)) == 0 && isHostsError:
		return fmt.Errorf("%s: the host refuses the configuration, whatever the firmware: %s%s\nCorrect that, and "+
			"check again", where, why, stop.causeTrace())
	case len(t.all(loaded)) == 0:
		return fmt.Errorf("%s: the host fails before it looks at any firmware: %s%s\nCorrect the configuration or "+
			"that file; if the host works otherwise, %s", where, why, trace, interpreterFix)
	case !isHostsError:
		return fmt.Errorf("%s: cannot tell, since the host fails in batch mode, and no firmware is seen to be the "+
			"cause: %s%s\nIf that module works on the printer, %s", where, why, trace, leaveOut)
	}
	return fmt.Errorf("%s: the host does not start, and no firmware is seen to be the cause: %s%s\nCorrect the "+
		"configuration, and check again", where, why, trace)
}

// where returns the line of the configuration that leads to a failure, or else the main file.
func (e explainer) where(failure event) string {
	if at, ok := e.config.locate(failure); ok {
		return at.String()
	}
	return e.file
}

func (e explainer) hostDir(name string) string {
	return filepath.Join(filepath.Dir(relative(e.host.klippy)), name)
}

func (p place) String() string { return fmt.Sprintf("%s:%d", relative(p.File), p.Line) }

// lacksLibrary reports whether an import failed that installing a package would mend. The host also imports the
// kinematics that the configuration names.
func (e event) lacksLibrary() bool {
	return (e.Exception == "ImportError" || e.Exception == "ModuleNotFoundError") &&
		!strings.HasPrefix(e.Error, refusal) && !strings.Contains(e.Error, "kinematics")
}

// trace says where a failure was raised and what it started as, in lines to add to an error.
func (e event) trace() string {
	if len(e.Places) == 0 {
		return e.causeTrace()
	}
	return fmt.Sprintf("\nIt stopped at %v.%s", e.Places[0], e.causeTrace())
}

func (e event) causeTrace() string {
	if e.Cause == nil || len(e.Cause.Places) == 0 {
		return ""
	}
	return fmt.Sprintf("\nBefore that, at %v: %s", e.Cause.Places[0], e.Cause.message())
}

// involves reports whether a failure passed through a module that met a hindrance. What another module was refused
// is no excuse for it.
func (e event) involves(hindrance event) bool {
	return slices.ContainsFunc(hindrance.Modules, func(file string) bool {
		return slices.Contains(e.Modules, file) || slices.Contains(e.origin().Modules, file)
	})
}

// hindrances says how this start differed from a printer's, in lines to add to an error.
func (t *transcript) hindrances(matters func(event) bool) string {
	of := func(kind eventKind) []string {
		return texts(slices.DeleteFunc(t.all(kind), func(e event) bool { return !matters(e) }))
	}
	var text string
	if actions := of(withheld); actions != nil {
		text += "\nIt was not allowed to " + strings.Join(actions, ", or to ") + "."
	}
	if responses := of(queried); responses != nil {
		text += "\nIt waited for " + strings.Join(responses, " and ") + ", which only a real board can send."
	}
	return text
}
