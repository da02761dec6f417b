// Package batch asks Klipper's own host whether it starts with a configuration and a set of firmwares.
//
//	host, err := batch.Locate("/home/pi/klipper", "")
//	outcome, err := host.Check(ctx, "printer.cfg", []batch.Board{{Name: "mcu", Firmware: dict}})
//
// The host runs in its batch mode, under the Python in the directory driver, which confines it and reports
// what it asks for. The first start changes no answer of a firmware, so its verdict is the host's own. The host
// stops at its first mismatch; further starts let it past those that have proved fatal, to find the rest. If
// it stops for a reason that is not a firmware's, they let it past that too, though there is then no verdict.
//
// To point at lines, the package reads up to 4 MiB of the configuration itself. Findings in files beyond that have no line.
package batch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/parse"
)

// MainMCU is the name of the MCU in the section [mcu].
const MainMCU = "mcu"

// A Board is one MCU of a configuration.
type Board struct {
	Name     string // as in [mcu NAME], or MainMCU
	Firmware *parse.Dictionary
}

// An Outcome is the host's verdict. It starts if no board has a breaking finding, and Undecided is nil.
type Outcome struct {
	Boards []Verdict // in the order given
	// Withheld lists what the host tried and was not allowed to do, such as "open /dev/i2c-1".
	Withheld []string
	// Undecided says what kept the host from a verdict, and what to do about it. The findings stand all the same.
	Undecided error
	// KernelConfined is whether the kernel confined the host, as well as the driver.
	KernelConfined bool
}

// A Verdict is what was found for one board.
type Verdict struct {
	Findings []compat.Finding
	Advice   string // which side to update, where that is clear
}

// ErrTimeLimit is the cause to give a context whose deadline is the user's time limit.
var ErrTimeLimit = errors.New("the time limit")

// Check runs the host. Unless the host demonstrably starts, or a firmware demonstrably keeps it from
// starting, the outcome is undecided.
func (h *Host) Check(ctx context.Context, config string, boards []Board) (*Outcome, error) {
	if info, err := os.Stat(config); err != nil {
		return nil, fmt.Errorf("--printer: %w", err)
	} else if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("--printer: %s is not a file; give the printer.cfg itself", config)
	}
	scratch, err := os.MkdirTemp("", "kgen-host-")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a directory that can be written", err)
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // what is left in a temporary directory does no harm
	req, err := h.prepare(scratch, config, boards)
	if err != nil {
		return nil, err
	}

	own, err := h.search(ctx, req, config, boards)
	if err != nil {
		return nil, err
	}
	furthest := own
	if own.failure().Kind == failed && len(own.all(created)) > 0 {
		req.CarryOn = true
		if furthest, err = h.search(ctx, req, config, boards); err != nil {
			return nil, err
		}
	}
	return h.conclude(ctx, own, furthest, config, boards), nil
}

// A search is a series of starts, each of which gets past more mismatches.
type search struct {
	*transcript         // of the last start
	mismatches  []event // of all starts
}

func (h *Host) search(ctx context.Context, req *request, config string, boards []Board) (s search, err error) {
	for {
		if s.transcript, err = h.start(ctx, req); err != nil {
			return s, err
		}
		if !req.CarryOn { // a module that failed may have left its MCU out
			if err := matchBoards(s.transcript, config, boards); err != nil {
				return s, err
			}
		}
		s.mismatches = append(s.mismatches, s.all(mismatch)...)
		if req.learn(s.transcript) {
			continue
		}
		if req.CarryOn {
			return s, nil
		}
		blamed, err := h.blame(ctx, req, s.transcript, boards)
		if err != nil || blamed == nil {
			return s, err
		}
		s.mismatches = append(s.mismatches, blamed...)
	}
}

// learn changes the request so that the next start gets further, and reports whether it could. It notes the try
// statements that a fatal mismatch went through, and whether the host died of a program that it may not run, as a
// plugin does that asks git for its version.
func (r *request) learn(t *transcript) bool {
	if !r.MutePrograms && strings.Contains(t.failure().origin().Error, refusal+"run ") {
		r.MutePrograms = true
		return true
	}
	known := len(r.FatalTries)
	for _, e := range t.all(fatal) {
		// The empty entry makes the list longer than that of a first start, even if no try
		// statement encloses the mismatch.
		r.FatalTries = append(append(r.FatalTries, ""), e.Tries...)
	}
	slices.Sort(r.FatalTries)
	r.FatalTries = slices.Compact(r.FatalTries)
	return len(r.FatalTries) > known
}

// conclude takes the verdict from the start in which the host had no help. It adds the findings of
// the start that got furthest.
func (h *Host) conclude(ctx context.Context, own, furthest search, file string, boards []Board) *Outcome {
	stop := own.failure()
	// A failure that follows a mismatch may come from the value that the driver put in its place.
	if stop.MCU != "" && len(own.mismatches) == 0 {
		own.mismatches = append(own.mismatches, stop)
	}
	e := explainer{host: h, version: h.version(ctx), file: file, config: readConfig(file)}
	unfinished, troubles := e.unfinished(own.transcript, boards), e.unknown(own.transcript)
	// A mismatch is a verdict, whatever follows it. A later failure is reported only if it is a misfit,
	// since any other may come from the value that the driver put in the mismatch's place.
	if unfinished != nil && (len(own.mismatches) == 0 || stop.origin().Misfit) {
		troubles = append(troubles, unfinished, e.later(stop, furthest.transcript))
	}

	outcome := &Outcome{
		Withheld: texts(furthest.all(withheld)), Undecided: errors.Join(troubles...), KernelConfined: h.landlock,
	}
	for _, board := range boards {
		findings := board.findings(slices.Concat(own.mismatches, furthest.mismatches), e.config)
		advice := advise(e.version, board.Firmware, findings)
		if unfinished != nil && outcome.Undecided == nil {
			findings = append(findings, incomplete(own.transcript, len(findings) > 0 || furthest.has(configured, board.Name)))
		}
		if unreachable := board.unreachable(furthest.transcript, e.config); unreachable != nil {
			findings, advice = append(unreachable, findings...), strings.TrimSpace(linkAdvice+" "+advice)
		}
		outcome.Boards = append(outcome.Boards, Verdict{Findings: findings, Advice: advice})
	}
	return outcome
}

// incomplete returns the finding that the host did not get to its end. It is breaking for a board that the host
// never looked at, so that such a board does not pass.
func incomplete(last *transcript, lookedAt bool) compat.Finding {
	f := compat.Finding{
		Rule: compat.HostRefuses, Severity: compat.Breaking, Kind: compat.KindDictionary,
		Text: "not checked, since the host stopped before it had configured this MCU: " + last.ending(),
	}
	if lookedAt {
		f.Severity, f.Text = compat.Notice, "there may be more mismatches, since the host stopped early: "+last.ending()
	}
	return f
}
