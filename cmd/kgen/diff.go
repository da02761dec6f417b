package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen/compat"
)

func newDiffCommand() *cobra.Command {
	var flags reportFlags
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what changed between two firmwares, and what breaks hosts",
		Long: `Show what changed for a host that moves from the firmware OLD to NEW. Each finding
has a rule and a severity: breaking, notice or compatible. The exit code is 1 if
one is breaking, unless --fail-on says otherwise.

OLD and NEW are each a SOURCE.
` + sourceHelp,
		Example: `  kgen diff klipper.dict out/klipper.bin
  git show origin/main:klipper.dict | kgen diff - klipper.dict
  kgen diff --format github --ignore constant-changed --ignore 'debug_*' old.dict new.dict`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			loader := sources(cmd)
			from, err := loader.Load(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			to, err := loader.Load(cmd.Context(), args[1])
			if err != nil {
				return err
			}
			return flags.conclude(cmd, report.Report{
				Old:     new(report.Identify(source.Label(args[0]), from)),
				Results: []report.Result{{Firmware: report.Identify(source.Label(args[1]), to), Findings: compat.Diff(from, to)}},
			})
		},
	}
	flags.addTo(cmd)
	return cmd
}

// reportFlags are those that diff and check share.
type reportFlags struct {
	format report.Format
	failOn report.Threshold
	ignore []report.Pattern
}

func (f *reportFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().Var(&f.format, "format", "how to print the findings")
	cmd.Flags().Var(&f.failOn, "fail-on", "the least severity that gives exit code 1")
	patterns := cmd.Flags().StringSlice("ignore", nil, "leave out the findings that match a `PATTERN`: RULE, NAME or RULE:NAME, where NAME may be a glob; repeats")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		for _, text := range *patterns {
			p, err := report.ParsePattern(text)
			if err != nil {
				return usageError{fmt.Errorf("--ignore: %w", err)}
			}
			f.ignore = append(f.ignore, p)
		}
		return nil
	}
	for flag, values := range map[string][]string{"format": report.Formats(), "fail-on": report.Thresholds()} {
		// This fails only for a flag that does not exist.
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
	}
}

// conclude prints r, and returns errFindings if it fails.
func (f *reportFlags) conclude(cmd *cobra.Command, r report.Report) error {
	r.FailOn = f.failOn
	for _, p := range r.Ignore(f.ignore) {
		cmd.PrintErrf("%s: --ignore %q matches no finding\n", cmd.CommandPath(), p)
	}
	if err := r.Write(cmd.OutOrStdout(), f.format); err != nil {
		return err
	}
	if r.Failed() {
		return errFindings
	}
	return nil
}
