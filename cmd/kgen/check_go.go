package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/mod/modfile"

	"github.com/kgen-project/kgen/cmd/kgen/internal/report"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/parse"
)

// goProgramForm checks what the Go packages in the arguments use of their SDKs.
func goProgramForm(cmd *cobra.Command) checkForm {
	var config usage.Config
	cmd.Flags().StringSliceVar(&config.Optional, "optional", nil,
		"the program can do without the messages, enumerations or enumeration names that match a `GLOB`; repeats")
	cmd.Flags().StringSliceVar(&config.Tags, "tags", nil, "build `TAGS`, as for go build")
	cmd.Flags().StringVar(&config.GOOS, "goos", "", "check the program as it builds for this `OS`, such as linux")
	cmd.Flags().StringVar(&config.GOARCH, "goarch", "", "check the program as it builds for this `ARCH`, such as arm")
	cmd.Flags().BoolVar(&config.Tests, "tests", false, "count the uses in test files too")

	run := func(cmd *cobra.Command, against, patterns []string) ([]report.Result, error) {
		firmwares, results, err := loadFirmwares(cmd, against)
		if err != nil {
			return nil, err
		}
		if len(patterns) == 0 || slices.Equal(patterns, []string{"./..."}) {
			if patterns, err = workspacePatterns(); err != nil {
				return nil, err
			}
		}
		program, err := usage.Load(cmd.Context(), config, patterns...)
		if err != nil {
			return nil, err
		}
		return withFindings(cmd, results, program, firmwares, "if the program copes, mark it //kgen:optional")
	}
	return checkForm{flags: []string{"optional", "tags", "tests", "goos", "goarch"}, run: run}
}

// workspacePatterns returns a pattern for each module below a go.work in the working directory, where
// "./..." would miss them. A copy of kgen itself is left out. With no go.work it returns none.
func workspacePatterns() (patterns []string, err error) {
	text, err := os.ReadFile("go.work")
	if errors.Is(err, fs.ErrNotExist) || os.Getenv("GOWORK") == "off" {
		return nil, nil
	}
	here, dirErr := os.Getwd()
	work, parseErr := modfile.ParseWork("go.work", text, nil)
	if err := cmp.Or(err, dirErr, parseErr); err != nil {
		return nil, err
	}
	for _, use := range work.Use {
		dir := use.Path
		if relative, err := filepath.Rel(here, dir); err == nil {
			dir = relative
		}
		goMod, _ := os.ReadFile(filepath.Join(dir, "go.mod")) // the go command reports one that is missing
		if filepath.IsLocal(dir) && modfile.ModulePath(goMod) != "github.com/kgen-project/kgen" {
			patterns = append(patterns, "./"+path.Join(filepath.ToSlash(dir), "..."))
		}
	}
	return patterns, nil
}

// sdkForm checks all of one SDK. It shares --optional with goProgramForm.
func sdkForm(cmd *cobra.Command) checkForm {
	dir := cmd.Flags().String("sdk", "", "check every message of the SDK in `DIR`, and no program")

	run := func(cmd *cobra.Command, against, args []string) ([]report.Result, error) {
		if len(args) > 0 {
			return nil, usageError{fmt.Errorf("--sdk takes no packages, and %s is not a firmware", args[0])}
		}
		optional, err := cmd.Flags().GetStringSlice("optional")
		if err != nil {
			return nil, err
		}
		sdk, err := source.Await(cmd.Context(), func() (*usage.Program, error) {
			return usage.LoadSDK(usage.Config{Optional: optional}, *dir)
		})
		if err != nil {
			return nil, err
		}
		firmwares, results, err := loadFirmwares(cmd, against)
		if err != nil {
			return nil, err
		}
		return withFindings(cmd, results, sdk, firmwares, "")
	}
	return checkForm{flags: []string{"sdk", "optional"}, run: run}
}

// withFindings gives each firmware's result the program's findings.
func withFindings(cmd *cobra.Command, results []report.Result, program *usage.Program, firmwares []*parse.Dictionary,
	advice string,
) ([]report.Result, error) {
	return source.Await(cmd.Context(), func() ([]report.Result, error) {
		for i, firmware := range firmwares {
			results[i].Findings = report.Findings(program.Check(firmware), advice)
		}
		return results, nil
	})
}
