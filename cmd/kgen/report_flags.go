package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
)

// reportFlags are those that diff and check share.
type reportFlags struct {
	format report.Format
	failOn report.Threshold
	ignore []report.Pattern
}

func (f *reportFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().Var(&f.format, "format", "how to print the findings")
	cmd.Flags().Var(&f.failOn, "fail-on", "the least severity that gives exit code 1")
	patterns := cmd.Flags().StringSlice("ignore", nil,
		"leave out the findings that match a `PATTERN`: RULE, NAME or RULE:NAME, where NAME may be a glob; repeats")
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
	if err := r.Undecided(); err != nil {
		return err
	}
	if r.Failed() {
		return errFindings
	}
	return nil
}
