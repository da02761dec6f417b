package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/glob"
	"github.com/kgen-project/kgen/parse"
)

func newDiffCommand() *cobra.Command {
	var (
		flags reportFlags
		only  []string
		exact bool
	)
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what changed between two firmwares, and what breaks hosts",
		Long: `Show what changed for a host that moves from the firmware OLD to NEW. Each finding
has a rule and a severity: breaking, notice or compatible. The exit code is 1 if
one is breaking, unless --fail-on says otherwise.

--only keeps to some messages, such as a vendor's own, with the enumerations that
they take. --exact also fails unless OLD and NEW are the same build: ask it of an
image and a board to learn whether a flash took.

OLD and NEW are each a SOURCE.
` + sourceHelp,
		Example: `  kgen diff klipper.dict out/klipper.bin
  git show origin/main:klipper.dict | kgen diff - klipper.dict
  kgen diff --format github --ignore constant-changed --ignore 'debug_*' old.dict new.dict
  kgen diff --only 'acme_*,config_acme' released.dict out/klipper.dict
  kgen diff --exact out/klipper.bin /dev/ttyACM0`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := source.NeedBuild("bytes", args...); err != nil && exact {
				return fmt.Errorf("--exact: %w", err)
			}
			loader := sources(cmd)
			from, err := loader.Load(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			to, err := loader.Load(cmd.Context(), args[1])
			if err != nil {
				return err
			}
			findings := compat.Diff(from, to)
			if slices.ContainsFunc(args, source.IsCatalog) {
				findings = formatsOnly(cmd, findings)
			}
			if cmd.Flags().Changed("only") {
				if findings, err = keepOnly(cmd, findings, only, from, to); err != nil {
					return err
				}
			}
			if exact {
				findings = append(report.DiffBuilds(from, to), findings...)
			}
			return flags.conclude(cmd, report.Report{
				Old:     new(report.Identify(source.Label(args[0]), from)),
				Results: []report.Result{{Firmware: report.Identify(source.Label(args[1]), to), Findings: findings}},
			})
		},
	}
	cmd.Flags().StringSliceVar(&only, "only", nil,
		"compare only the messages, enumerations and constants that match a `GLOB`; repeats")
	cmd.Flags().BoolVar(&exact, "exact", false, "fail unless OLD and NEW are the same build")
	flags.addTo(cmd)
	return cmd
}

// keepOnly returns the findings about what the globs select in either dictionary. To
// select nothing is an error, or a misspelt glob would pass any change.
func keepOnly(cmd *cobra.Command, findings []compat.Finding, globs []string,
	from, to *parse.Dictionary,
) ([]compat.Finding, error) {
	selected := map[string]bool{}
	var idle []string
	for _, pattern := range globs {
		names := slices.Concat(selectNames(from, pattern), selectNames(to, pattern))
		if names == nil && !glob.Valid(pattern) {
			return nil, usageError{fmt.Errorf("--only %q is not a glob; it may have *, ? and [a-z]", pattern)}
		} else if names == nil {
			idle = append(idle, pattern)
		}
		for _, name := range names {
			selected[name] = true
		}
	}
	const nothing = "--only %q matches no message, enumeration or constant of either firmware"
	if len(selected) == 0 {
		return nil, usageError{fmt.Errorf(nothing+"; \"kgen describe\" lists them", strings.Join(globs, ","))}
	}
	for _, pattern := range idle {
		cmd.PrintErrf("%s: "+nothing+"\n", cmd.CommandPath(), pattern)
	}
	return slices.DeleteFunc(findings, func(f compat.Finding) bool { return !selected[f.Kind+" "+f.Name] }), nil
}

// selectNames returns what a glob matches, and the enumerations of the messages among
// that, each as a finding's kind and name.
func selectNames(dict *parse.Dictionary, pattern string) (names []string) {
	for _, m := range dict.Messages {
		if !glob.Match(pattern, m.Name) {
			continue
		}
		names = append(names, m.Kind.String()+" "+m.Name)
		for _, p := range m.Params {
			if p.Enum != nil {
				names = append(names, compat.KindEnumeration+" "+p.Enum.Name)
			}
		}
	}
	for _, e := range dict.Enumerations {
		if glob.Match(pattern, e.Name) {
			names = append(names, compat.KindEnumeration+" "+e.Name)
		}
	}
	for _, c := range dict.Constants {
		if glob.Match(pattern, c.Name) {
			names = append(names, compat.KindConstant+" "+c.Name)
		}
	}
	return names
}
