package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/batch"
	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/internal/printable"
)

// A printerCheck runs Klipper's host with a printer's configuration.
type printerCheck struct {
	config, interpreter, log string
	timeLimit                time.Duration
}

func (p *printerCheck) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&p.config, "printer", "", "run the host in --python with the configuration `CFG`")
	cmd.Flags().StringVar(&p.interpreter, "interpreter", "",
		"the `PYTHON` that runs the host (default: that of a klippy-env beside it or in ~, or python3)")
	cmd.Flags().StringVar(&p.log, "host-log", "", "keep what the host logs in `FILE`")
	cmd.Flags().DurationVar(&p.timeLimit, "time-limit", time.Minute, "stop the host after this long")
}

func (p *printerCheck) run(cmd *cobra.Command, klipper string, against []string) ([]report.Result, error) {
	if p.timeLimit <= 0 {
		return nil, usageError{fmt.Errorf("--time-limit %v leaves the host no time", p.timeLimit)}
	}
	names, files := make([]string, len(against)), make([]string, len(against))
	for i, value := range against {
		if names[i], files[i] = cutMCU(value); slices.Contains(names[:i], names[i]) {
			return nil, usageError{fmt.Errorf("--against gives two firmwares for the MCU %s; give one for each "+
				"[mcu NAME] as --against NAME=SOURCE", names[i])}
		}
	}
	if err := source.NeedBuild("pins and constants", files...); err != nil {
		return nil, err
	}
	host, err := batch.Locate(klipper, p.interpreter)
	if err != nil {
		return nil, err
	}
	firmwares, results, err := loadFirmwares(cmd, files)
	if err != nil {
		return nil, err
	}
	boards := make([]batch.Board, len(names))
	for i, name := range names {
		boards[i] = batch.Board{Name: name, Firmware: firmwares[i]}
	}

	ctx, cancel := context.WithTimeoutCause(cmd.Context(), p.timeLimit,
		fmt.Errorf("%w of %v", batch.ErrTimeLimit, p.timeLimit))
	defer cancel()
	outcome, err := p.check(ctx, host, boards)
	if err != nil {
		return nil, err
	}
	for _, action := range outcome.Withheld {
		cmd.PrintErrf("%s: the host was not allowed to %s\n", cmd.CommandPath(), printable.String(action))
	}
	for i, verdict := range outcome.Boards {
		results[i].Firmware.Name, results[i].Host = names[i], "host"
		results[i].Findings, results[i].Advice = verdict.Findings, verdict.Advice
		results[i].Undecided = outcome.Undecided
		if !outcome.KernelConfined {
			results[i].Notes = []string{unconfinedNote}
		}
	}
	return results, nil
}

const unconfinedNote = "this kernel has no Landlock, so it did not help to confine the host: Python's own library " +
	"could change nothing, but a plugin's library in C was not held back"

// check runs the host, with its log in the file of --host-log if that is given.
func (p *printerCheck) check(ctx context.Context, host *batch.Host, boards []batch.Board) (*batch.Outcome, error) {
	if p.log == "" {
		return host.Check(ctx, p.config, boards)
	}
	file, err := createHostLog(p.log)
	if err != nil {
		return nil, fmt.Errorf("--host-log: %w", err)
	}
	log := bufio.NewWriter(file) // it keeps the first error of a write for Flush
	host.Log = log
	outcome, err := host.Check(ctx, p.config, boards)
	if failure := errors.Join(log.Flush(), file.Close()); failure != nil {
		return nil, fmt.Errorf("--host-log: %w", failure)
	}
	return outcome, err
}

// createHostLog replaces only the log of an earlier check, so that a slip cannot cost the printer's own log.
func createHostLog(name string) (*os.File, error) {
	if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		old, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer old.Close() //nolint:errcheck // nothing was written
		if start, _ := bufio.NewReader(old).Peek(len(batch.LogHeading)); string(start) != batch.LogHeading {
			return nil, fmt.Errorf("%s exists, and is not the log of an earlier check; give another name", name)
		}
	}
	return os.Create(name)
}

// mcuPrefix does not match an address with options, such as serial:/dev/ttyS0?baud=115200.
var mcuPrefix = regexp.MustCompile(`^([^=:?/\\]+)=(.+)`)

// cutMCU splits "toolhead=rp2040.dict". A source with no name before it is that of the main MCU.
func cutMCU(value string) (mcu, firmware string) {
	m := mcuPrefix.FindStringSubmatch(value)
	if m == nil || source.Exists(value) {
		return batch.MainMCU, value
	}
	// Not every shell expands a tilde that follows "=".
	if rest, ok := strings.CutPrefix(m[2], "~/"); ok {
		return m[1], filepath.Join(cmp.Or(os.Getenv("HOME"), "~"), rest)
	}
	return m[1], m[2]
}
