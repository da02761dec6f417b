package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/parse"
)

// A configFlag is the --config of a tool, which takes what a vendor's messages mean from a kgen.yaml.
type configFlag struct {
	cmd  *cobra.Command
	path string
	file meanings.File
}

// addConfigFlag adds --config to cmd. The file is read before cmd runs, so that a
// mistake in it is found before a device is opened.
func addConfigFlag(cmd *cobra.Command) *configFlag {
	f := &configFlag{cmd: cmd}
	cmd.Flags().StringVar(&f.path, "config", "", "take what a vendor's messages mean from this `FILE`, such as kgen.yaml")
	cmd.PreRunE = func(*cobra.Command, []string) (err error) {
		switch {
		case f.path != "":
			f.file, err = meanings.Load(f.path)
		case cmd.Flags().Changed("config"):
			err = usageError{errors.New("--config is empty")}
		}
		return err
	}
	return f
}

// firmware returns what the messages of dict mean, with or without the flag.
func (f *configFlag) firmware(dict *parse.Dictionary) (*meanings.Firmware, error) {
	return f.file.For(dict), f.check(dict)
}

// check fails if the file is wrong for these firmwares. It only notes entries that may be for another release.
func (f *configFlag) check(firmwares ...*parse.Dictionary) error {
	switch unfit := f.file.Check(f.cmd.Context(), firmwares...); {
	case unfit == nil:
	case unfit.Excusable:
		f.note(unfit)
	default:
		return unfit
	}
	return nil
}

func (f *configFlag) note(unfit error) {
	f.cmd.PrintErrf("%s: these entries do not fit the firmware, and are not used:\n  %s\n",
		f.cmd.CommandPath(), strings.ReplaceAll(unfit.Error(), "\n", "\n  "))
}
