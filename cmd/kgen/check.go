package main

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
)

func newCheckCommand() *cobra.Command {
	var (
		flags   reportFlags
		config  usage.Config
		against []string
	)
	cmd := &cobra.Command{
		Use:   "check --against SOURCE... [PACKAGES]",
		Short: "Check that a Go program works with these firmwares",
		Long: `Find the messages, enumeration names and constants that a Go program uses of its
SDKs, dependencies included, and check only those against each firmware. PACKAGES
are as the go command takes them, and ./... by default. Repeat --against for each
firmware.

A use that Has guards, or that a //kgen:optional comment or --optional declares
optional, is only a notice. The exit code is 1 if a finding is breaking, unless
--fail-on says otherwise, and 2 if the code does not compile or uses no SDK.

` + sourceHelp,
		Example: `  kgen check --against klipper.dict
  kgen check --against main.bin --against toolhead.bin ./cmd/host
  kgen check --against /dev/ttyACM0 --optional 'debug_*' --format github`,
		RunE: func(cmd *cobra.Command, args []string) error {
			// A shell turns "--against boards/*.dict" into one value and more arguments.
			patterns := slices.DeleteFunc(slices.Clone(args), isFirmwareArgument)
			if len(against) == 0 {
				return usageError{errors.New("no firmware to check against; give --against SOURCE")}
			}
			against = append(against, slices.DeleteFunc(args, func(arg string) bool { return !isFirmwareArgument(arg) })...)

			loader := sources(cmd)
			firmwares := make([]*parse.Dictionary, len(against))
			for i, name := range against {
				var err error
				if firmwares[i], err = loader.Load(cmd.Context(), name); err != nil {
					return err
				}
			}
			program, err := usage.Load(cmd.Context(), config, patterns...)
			if err != nil {
				return err
			}
			for _, name := range program.Skipped() {
				cmd.PrintErrf("%s: %s is not checked: a build constraint leaves it out; set --tags, GOOS or GOARCH\n", cmd.CommandPath(), printable.String(name))
			}
			var r report.Report
			for i, firmware := range firmwares {
				r.Results = append(r.Results, report.Result{
					Firmware: report.Identify(source.Label(against[i]), firmware), Findings: report.Findings(program.Check(firmware)),
				})
			}
			return flags.conclude(cmd, r)
		},
	}
	cmd.Flags().StringArrayVar(&against, "against", nil, "a firmware to check against, as a `SOURCE`; repeats")
	cmd.Flags().StringSliceVar(&config.Optional, "optional", nil, "the program can do without the messages, enumerations or enumeration names that match a `GLOB`; repeats")
	cmd.Flags().StringSliceVar(&config.Tags, "tags", nil, "build `TAGS`, as for go build")
	cmd.Flags().BoolVar(&config.Tests, "tests", false, "count the uses in test files too")
	flags.addTo(cmd)
	return cmd
}

// isFirmwareArgument reports whether an argument cannot name a package: it is a file
// that is not Go, or by its extension a missing one.
func isFirmwareArgument(arg string) bool {
	info, err := os.Stat(arg)
	if err != nil {
		return slices.Contains([]string{".dict", ".json", ".bin", ".elf", ".hex", ".uf2"}, filepath.Ext(arg))
	}
	return info.Mode().IsRegular() && filepath.Ext(arg) != ".go"
}
