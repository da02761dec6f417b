package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/static"
	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/internal/glob"
)

const pythonHelp = `With --python, check Klipper's own host or its plugins, which compare formats exactly:

  kgen check --python PATH --against SOURCE...
    reads the Python files under PATH for the formats that they use. It needs no
    Python, and runs nothing.

  kgen check --python KLIPPER --printer CFG --against [MCU=]SOURCE...
    RUNS the Python code in KLIPPER, its plugins included, so use it only on code
    that you trust. The host reads CFG in its batch mode; it opens no device of
    the configuration and changes no file. Give a SOURCE for [mcu], and
    NAME=SOURCE for each [mcu NAME]. If the host gives no verdict, the exit code
    is 2, and the report has the findings that could still be had.`

// pythonForm checks Python files, or with --printer runs them as a printer's host.
func pythonForm(cmd *cobra.Command) checkForm {
	var (
		paths   []string
		printer printerCheck
	)
	cmd.Long += "\n\n" + pythonHelp
	cmd.Example += `
  kgen check --python my_plugin.py --against klipper.dict
  kgen check --python ~/klipper --printer printer.cfg --against main.bin --against toolhead=ebb.bin`
	cmd.Flags().StringArrayVar(&paths, "python", nil, "check the Python file or directory `PATH`; repeats")
	printer.addFlags(cmd)

	run := func(cmd *cobra.Command, against, args []string) ([]report.Result, error) {
		given := cmd.Flags().Changed
		if !given("printer") {
			for _, flag := range []string{"interpreter", "time-limit", "host-log"} {
				if given(flag) {
					return nil, usageError{fmt.Errorf("--%s needs --printer; without it, no Python is run", flag)}
				}
			}
			return checkPythonFiles(cmd, append(paths, args...), against)
		}
		switch {
		case len(args) > 0:
			return nil, usageError{fmt.Errorf("unexpected argument %q; put --against before each firmware", args[0])}
		case len(paths) > 1:
			return nil, usageError{errors.New("--printer takes one --python, the directory of Klipper")}
		case given("optional"):
			return nil, usageError{errors.New("--optional does not go with --printer: the host decides what it needs")}
		}
		return printer.run(cmd, paths[0], against)
	}
	return checkForm{flags: []string{"python", "printer", "interpreter", "time-limit", "host-log", "optional"}, run: run}
}

func checkPythonFiles(cmd *cobra.Command, paths, against []string) ([]report.Result, error) {
	optional, err := cmd.Flags().GetStringSlice("optional")
	if err != nil {
		return nil, err
	}
	for _, pattern := range optional {
		if !glob.Valid(pattern) {
			return nil, usageError{fmt.Errorf("--optional %q is not a glob; close its [", pattern)}
		}
	}
	// A shell turns "--python *.py" into one value and more arguments, which were taken for firmwares.
	var files []string
	for _, name := range against {
		if filepath.Ext(name) == ".py" && len(files) > 0 {
			paths = append(paths, name)
		} else {
			files = append(files, name)
		}
	}
	program, err := static.Load(cmd.Context(), paths...)
	if err != nil {
		return nil, err
	}
	firmwares, results, err := loadFirmwares(cmd, files)
	if err != nil {
		return nil, err
	}
	for i, firmware := range firmwares {
		results[i].Host = "host"
		results[i].Findings, results[i].Undecided = program.Check(firmware, optional)
		if !program.UsesMessages() {
			results[i].Notes = []string{"these files use no message themselves; --printer checks what the host asks " +
				"for on their behalf"}
		}
	}
	return results, nil
}
