package main

import (
	"crypto/sha256"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/parse"
)

const meaningsHelp = `A bare number is the number on the wire. A value may also be what it means, by
kgen's catalog or the file of --config: mode=Store, faults=Door|Sensor,
fan_on=true, or with its unit, target=55.5°C.`

// A configFlag is the --config of a tool, which takes what a vendor's messages mean from a kgen.yaml.
type configFlag struct {
	cmd     *cobra.Command
	path    string
	file    meanings.File
	checked map[[sha256.Size]byte]bool // dictionaries, by their JSON
}

// addConfigFlag adds --config to cmd. The file is read before cmd runs, so that a
// mistake in it is found before a device is opened.
func addConfigFlag(cmd *cobra.Command) *configFlag {
	f := &configFlag{cmd: cmd, checked: map[[sha256.Size]byte]bool{}}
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
	for _, dict := range firmwares {
		f.checked[sha256.Sum256(dict.JSON)] = true
	}
	switch unfit := f.file.Check(f.cmd.Context(), firmwares...); {
	case unfit == nil:
	case unfit.Excusable:
		f.note(unfit)
	default:
		return unfit
	}
	return nil
}

// checkLate is check for a firmware that is first seen in the middle of traffic. Decoding must go on, so a
// fault in the file is only noted.
func (f *configFlag) checkLate(dict *parse.Dictionary) {
	if f.path == "" || f.checked[sha256.Sum256(dict.JSON)] {
		return
	}
	if err := f.check(dict); err != nil {
		f.note(err)
	}
}

func (f *configFlag) note(unfit error) {
	f.cmd.PrintErrf("%s: these entries do not fit the firmware, and are not used:\n  %s\n",
		f.cmd.CommandPath(), strings.ReplaceAll(unfit.Error(), "\n", "\n  "))
}
