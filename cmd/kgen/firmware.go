package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/sdkdir"
	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/gen/firmware"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
)

type firmwareFlags struct {
	sdk   string
	check bool
}

func newFirmwareCommand() *cobra.Command {
	var flags firmwareFlags
	cmd := &cobra.Command{
		Use:   "firmware [--sdk DIR] [--check]",
		Short: "Write the dispatcher, dictionary and SDK of a firmware in Go",
		Long: `Read the Go package in the working directory, which declares a firmware with
//kgen: directives, and write:

  firmware.gen.go         NewFirmware, the dispatcher, and each response's Send
  firmware.dict           the dictionary of the process and the simulator
  firmware.yaml           what the messages mean, for --config
  firmware.BOARD.dict     the dictionary of each chip in //kgen:board
  firmware.BOARD.gen.go   its compressed copy, under that chip's build tag

It writes all files or none, and says what has changed on the wire since the last
firmware.dict. The package need not compile yet. A package that has modules and no
firmware gets only firmware.gen.go.`,
		Example: `  kgen firmware --sdk ../sdk
  kgen firmware --sdk ../sdk --check`,
		Args: cobra.NoArgs,
		RunE: flags.run,
	}
	cmd.Flags().StringVar(&flags.sdk, "sdk", "", "also write the host's SDK to this `directory`")
	cmd.Flags().BoolVar(&flags.check, "check", false, "write nothing; print a diff and exit with 1 if a file is stale")
	return cmd
}

func (f *firmwareFlags) run(cmd *cobra.Command, _ []string) error {
	if cmd.Flags().Changed("sdk") && f.sdk == "" {
		return usageError{errors.New("--sdk is empty")}
	}
	files, err := firmware.Generate(cmd.Context(), ".")
	if err != nil {
		return err
	}
	outputs := []sdkdir.Output{{Kind: sdkdir.Firmware, Path: ".", Files: files}}
	if f.sdk != "" {
		sdk, err := firmwareSDK(f.sdk, files)
		if err != nil {
			return err
		}
		outputs = append(outputs, sdk)
	}
	if f.check {
		return checkFirmware(cmd, outputs)
	}
	former, err := sdkdir.WriteAll(cmd.Context(), outputs...)
	if err != nil {
		return err
	}
	reportFirmwareChanges(cmd, former, outputs)
	return nil
}

// firmwareSDK returns what kgen generate makes of a firmware's file of meanings.
func firmwareSDK(path string, files gen.Files) (out sdkdir.Output, err error) {
	if files[firmware.MeaningsFile] == nil {
		return out, usageError{errors.New("--sdk needs a //kgen:firmware, and this package has only modules")}
	}
	here, _ := os.Stat(".")
	if there, err := os.Stat(path); err == nil && os.SameFile(here, there) {
		return out, usageError{errors.New("--sdk names the firmware's own directory; the SDK is for the host, so give it another, such as ../sdk")}
	}
	cfg, err := config.Parse(firmware.MeaningsFile, files[firmware.MeaningsFile])
	if err != nil {
		return out, err
	}
	dir, err := sdkdir.Read(path)
	if err != nil {
		return out, err
	}
	if cfg.Options.Package = dir.Package(); cfg.Options.Package == "" {
		if cfg.Options.Package, err = config.PackageFor(path); err != nil {
			return out, fmt.Errorf("the name of the directory %s does not suit a Go package; give --sdk another", path)
		}
	}
	var from []gen.Source
	for _, name := range cfg.Sources {
		dict, err := parse.Parse(files[name])
		if err != nil {
			return out, fmt.Errorf("%s: %w", name, err)
		}
		from = append(from, gen.Source{Dictionary: dict})
	}
	out = sdkdir.Output{Kind: sdkdir.SDK, Path: path, Package: cfg.Options.Package}
	out.Files, err = gen.Generate(from, cfg.Options)
	return out, err
}

func checkFirmware(cmd *cobra.Command, outputs []sdkdir.Output) error {
	var dirs []*sdkdir.Dir
	var stale []string
	for _, o := range outputs {
		dir, err := o.Kind.Read(o.Path)
		if err == nil {
			err = dir.Admits(o.Package, o.Files)
		}
		if err != nil {
			return err
		}
		if _, err := cmd.OutOrStdout().Write(dir.Diff(o.Files)); err != nil {
			return err
		}
		dirs = append(dirs, dir)
		for _, name := range dir.Stale(o.Files) {
			stale = append(stale, filepath.Join(o.Path, name))
		}
	}
	if len(stale) == 0 {
		return nil
	}
	reportFirmwareChanges(cmd, dirs, outputs)
	return findings{fmt.Errorf("stale: %s; run kgen firmware without --check", strings.Join(stale, ", "))}
}

// reportFirmwareChanges says what differs on the wire, and for the code that imports the SDK.
func reportFirmwareChanges(cmd *cobra.Command, former []*sdkdir.Dir, outputs []sdkdir.Output) {
	was, errWas := parse.Parse(former[0].Files[firmware.DictionaryFile])
	is, errIs := parse.Parse(outputs[0].Files[firmware.DictionaryFile])
	if errWas == nil && errIs == nil {
		reportWireChanges(cmd, compat.Diff(was, is))
	}
	if len(former) > 1 && len(former[1].Files) > 0 {
		reportChanges(cmd, "the SDK in "+former[1].Path+" loses or retypes", gen.Changes(former[1].Files, outputs[1].Files))
	}
}

func reportWireChanges(cmd *cobra.Command, changes []compat.Finding) {
	// Hosts learn the numbers when they connect.
	changes = slices.DeleteFunc(changes, func(f compat.Finding) bool { return f.Rule == compat.Renumbered })
	if len(changes) == 0 {
		return
	}
	cmd.PrintErrf("%s: since the last %s:\n", cmd.CommandPath(), firmware.DictionaryFile)
	for _, f := range changes {
		cmd.PrintErrln(printable.String(fmt.Sprintf("  %v: %s %s: %s", f.Severity, f.Kind, f.Name, f.Text)))
		if f.Old != "" && f.New != "" {
			cmd.PrintErrf("    was: %s\n    is:  %s\n", printable.String(f.Old), printable.String(f.New))
		}
	}
	if changes[0].Severity == compat.Breaking {
		cmd.PrintErrln("A breaking change needs hosts with the new SDK. To rename only in Go, keep the wire's name with name=.")
	}
}
