package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/parse"
)

// A checkForm is one kind of host that "kgen check" can hold against firmwares.
type checkForm struct {
	// flags are those that belong to the form. Giving the first one selects it.
	flags []string
	// run returns a result for each firmware. It gets the values of --against, of
	// which there is at least one, and the arguments that are not firmwares.
	run func(cmd *cobra.Command, against, args []string) ([]report.Result, error)
}

func newCheckCommand() *cobra.Command {
	var (
		flags   reportFlags
		forms   []checkForm
		against []string
	)
	cmd := &cobra.Command{
		Use:   "check [--against SOURCE]... [PACKAGES]",
		Short: "Check that a Go program, a Klipper plugin or a printer works with these firmwares",
		Long: `Find the messages, enumeration names and constants that a Go program uses of its
SDKs, dependencies included, and check only those against each firmware. PACKAGES
are as the go command takes them, and ./... by default. Repeat --against for each
firmware, or list them under "against" in kgen.yaml.

A use that the program guards, as with Has, or that a //kgen:optional comment or
--optional declares optional, is only a notice. So is what cannot be checked: a name
that is only known at run time, or a file that a build constraint leaves out. The
exit code is 1 if a finding is breaking, unless --fail-on says otherwise, and 2 if
the code does not compile or uses no SDK.

With --sdk, check every message of a generated SDK instead, with no program.

` + sourceHelp,
		Example: `  kgen check --against klipper.dict
  kgen check --against main.bin --against toolhead.bin ./cmd/host
  kgen check --against /dev/ttyACM0 --optional 'debug_*' --format github
  kgen check --goos linux --goarch arm
  kgen check --sdk ./acme --against out/klipper.dict`,
		RunE: func(cmd *cobra.Command, args []string) error {
			form, err := chooseForm(cmd, forms)
			if err != nil {
				return err
			}
			if len(against) == 0 {
				if against, err = listedFirmwares(args); err != nil {
					return err
				}
			}
			// A shell turns "--against boards/*.dict" into one value and more arguments.
			var rest []string
			for _, arg := range args {
				if isFirmwareArgument(arg) {
					against = append(against, arg)
				} else {
					rest = append(rest, arg)
				}
			}
			results, err := form.run(cmd, against, rest)
			if err != nil {
				return err
			}
			for i, result := range results {
				if source.IsCatalog(result.Firmware.Source) {
					results[i].Findings = formatsOnly(cmd, result.Findings)
				}
			}
			return flags.conclude(cmd, report.Report{Results: results})
		},
	}
	cmd.Flags().StringArrayVar(&against, "against", nil, "a firmware to check against, as a `SOURCE`; repeats")
	flags.addTo(cmd)
	// Each of these forms adds its flags to cmd. The first is the default.
	forms = []checkForm{
		goProgramForm(cmd),
		pythonForm(cmd),
		sdkForm(cmd),
	}
	return cmd
}

// listedFirmwares returns the firmwares of the working directory's kgen.yaml, for a command line that has no --against.
func listedFirmwares(args []string) ([]string, error) {
	if i := slices.IndexFunc(args, isFirmwareArgument); i >= 0 {
		return nil, usageError{fmt.Errorf("%s is not a Go package; for a firmware, give --against SOURCE", args[i])}
	}
	cfg, err := config.Find(".")
	if err != nil {
		return nil, err
	}
	if len(cfg.Against) == 0 {
		return nil, usageError{errors.New(`no firmware to check against; give --against SOURCE, or list them under "against" in kgen.yaml`)}
	}
	return cfg.Firmwares()
}

// chooseForm returns the form that the flags select, and refuses the flags of any other.
func chooseForm(cmd *cobra.Command, forms []checkForm) (checkForm, error) {
	given := cmd.Flags().Changed
	chosen := 1 + slices.IndexFunc(forms[1:], func(f checkForm) bool { return given(f.flags[0]) })
	for _, form := range forms {
		for _, flag := range form.flags {
			switch {
			case !given(flag) || slices.Contains(forms[chosen].flags, flag):
			case chosen == 0:
				return checkForm{}, usageError{fmt.Errorf("--%s needs --%s", flag, form.flags[0])}
			default:
				return checkForm{}, usageError{fmt.Errorf("--%s does not go with --%s", flag, forms[chosen].flags[0])}
			}
		}
	}
	return forms[chosen], nil
}

// loadFirmwares reads the sources. It returns their dictionaries, and for each a result that has no findings yet.
func loadFirmwares(cmd *cobra.Command, against []string) ([]*parse.Dictionary, []report.Result, error) {
	loader := sources(cmd)
	firmwares, results := make([]*parse.Dictionary, len(against)), make([]report.Result, len(against))
	for i, name := range against {
		firmware, err := loader.Load(cmd.Context(), name)
		if err != nil {
			return nil, nil, err
		}
		firmwares[i], results[i].Firmware = firmware, report.Identify(source.Label(name), firmware)
	}
	return firmwares, results, nil
}

// isFirmwareArgument reports whether an argument cannot name a package: it is the
// catalog, a file that is not Go, or by its extension a missing one.
func isFirmwareArgument(arg string) bool {
	info, err := os.Stat(arg)
	if err != nil {
		return source.IsCatalog(arg) || slices.Contains([]string{".dict", ".json", ".bin", ".elf", ".hex", ".uf2"}, filepath.Ext(arg))
	}
	return info.Mode().IsRegular() && filepath.Ext(arg) != ".go"
}
