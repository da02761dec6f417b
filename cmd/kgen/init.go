package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/scaffold"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [flags] [LABEL=]SOURCE...",
		Short: "Start an SDK: save the dictionary, a kgen.yaml and a go:generate line",
		Long: `Start an SDK in the working directory. It saves each firmware's dictionary, a
kgen.yaml, and a kgen.go with the line that makes "go generate" write the SDK.
It writes all of them or none, and overwrites nothing. Several sources give one
SDK for them all, as with kgen generate.

The kgen.yaml lists, as comments to fill in, the messages that kgen has no words
for. Those are the firmware's own.

A source named *.dict or *.json keeps its name, and others are saved as
klipper.dict or, of several, under their labels. A file of that name which has
the dictionary already is used as it is.

` + sourceHelp,
		Example: `  kgen init out/klipper.dict && go generate
  kgen init --out internal/board /dev/ttyACM0
  kgen init main.bin toolhead=/dev/ttyACM1
  kgen init catalog: old=catalog:v0.12
  kgen init --package acme --out . firmware.bin`,
		Args: cobra.MinimumNArgs(1),
	}
	var opts scaffold.Options
	cmd.Flags().StringVar(&opts.Package, "package", "",
		"the SDK's Go package `name` (default: that of the Go files in --out, or else of the directory)")
	cmd.Flags().StringVar(&opts.Out, "out", "", "the SDK's `directory` (default: the package's name, or sdk)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		for _, name := range []string{"package", "out"} {
			if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
				return usageError{fmt.Errorf("--%s is empty", name)}
			}
		}
		project, err := scaffold.New(opts) // first, so that no board is asked in vain
		if err != nil {
			return err
		}
		from, err := loadInitSources(cmd, args)
		if err != nil {
			return err
		}
		files, err := project.Files(from)
		if err != nil {
			return err
		}
		if err := scaffold.Write(cmd.Context(), files); err != nil {
			return err
		}
		for _, file := range files {
			if _, err := fmt.Fprintln(cmd.OutOrStdout(), "wrote", file.Name); err != nil {
				return err
			}
		}
		cmd.PrintErrln("To write the SDK, run:\n  " + strings.Join(project.NextSteps(), "\n  "))
		return nil
	}
	return cmd
}

func loadInitSources(cmd *cobra.Command, args []string) ([]scaffold.Source, error) {
	list, err := new(config.Config).SourceList(args)
	if err != nil {
		return nil, err
	}
	loader, loaded := sources(cmd), make([]scaffold.Source, len(list))
	for i, s := range list {
		dict, err := loader.Load(cmd.Context(), s.Name)
		if err != nil {
			return nil, err
		}
		loaded[i] = scaffold.Source{Source: s, Labelled: strings.HasPrefix(args[i], s.Label+"="), Dictionary: dict}
	}
	return loaded, nil
}
