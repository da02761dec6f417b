package main

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/sdkdir"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen"
)

type generateFlags struct {
	pkg, out, config string
	only             []string
	check            bool
}

func newGenerateCommand() *cobra.Command {
	var flags generateFlags
	cmd := &cobra.Command{
		Use:   "generate [flags] [LABEL=]SOURCE...",
		Short: "Write a typed Go SDK for one or more firmwares",
		Long: `Write a typed Go SDK for one or more firmwares. It writes all files or none, and
replaces or removes only files that it wrote. Fields have the types of their
meaning: objects, instants, spans, bools and named values.

Several sources give one SDK for them all. The first keeps the plain Go names. A
message that a later one has in another format gets a second type, which ends in
that source's LABEL: by default, the name of its file.

A kgen.yaml in the working directory can hold the sources and flags, and also
renames, type corrections, and what your own messages mean. The command line
overrides it. kgen init writes such a file.

` + sourceHelp,
		Example: `  kgen generate --package sdk --out sdk klipper.dict
  kgen generate --only 'config_spi,spi_*' --out internal/bus /dev/ttyACM0
  kgen generate old.dict next=new.dict
  kgen generate --check`,
		Args: cobra.ArbitraryArgs,
		RunE: flags.run,
	}
	f := cmd.Flags()
	f.StringVar(&flags.pkg, "package", "", "the Go package's `name` (default: that of the Go files in --out, or else of the directory)")
	f.StringVar(&flags.out, "out", "", "the `directory` to write to (default: . under go generate, or else the package's name, or sdk)")
	f.StringSliceVar(&flags.only, "only", nil, "generate only the messages that match these `patterns`, and the responses to them")
	f.StringVar(&flags.config, "config", "", "the `file` to read in place of ./kgen.yaml")
	f.BoolVar(&flags.check, "check", false, "write nothing; print a diff and exit with 1 if the SDK is stale")
	return cmd
}

func (g *generateFlags) run(cmd *cobra.Command, args []string) error {
	// An empty value is a variable that was not set, not a wish for the default.
	for name, value := range map[string]string{"package": g.pkg, "out": g.out, "config": g.config, "only": strings.Join(g.patterns(), "")} {
		if cmd.Flags().Changed(name) && value == "" {
			return usageError{fmt.Errorf("--%s is empty", name)}
		}
	}
	cfg, err := g.loadConfig()
	if err != nil {
		return err
	}
	dir, err := sdkdir.Read(cfg.OutDir(g.out, g.pkg, goGeneratePackage()))
	if err != nil {
		return err
	}
	opts, err := g.options(cfg, dir)
	if err != nil {
		return err
	}
	from, err := loadSources(cmd, cfg, args)
	if err != nil {
		return err
	}
	// Generating makes much garbage in a short time, and collecting it less often saves a fifth of that time.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
	files, err := source.Await(cmd.Context(), func() (gen.Files, error) { return gen.Generate(from, opts) })
	if err != nil {
		return cfg.Locate(err)
	}
	if g.check {
		return checkSDK(cmd, dir, opts.Package, files)
	}
	return writeSDK(cmd, dir.Path, opts.Package, files)
}

// patterns returns those of --only. A list may have spaces after its commas, and
// go generate, which is no shell, leaves single quotes in.
func (g *generateFlags) patterns() []string {
	var patterns []string
	for _, p := range g.only {
		if p = strings.Trim(p, " '"); p != "" {
			patterns = append(patterns, p)
		}
	}
	return patterns
}

func (g *generateFlags) loadConfig() (*config.Config, error) {
	if g.config != "" {
		return config.Load(g.config)
	}
	return config.Find(".")
}

// goGeneratePackage returns the package whose go:generate line runs kgen, or "".
func goGeneratePackage() string {
	if os.Getenv("GOFILE") == "" {
		return ""
	}
	return strings.TrimSuffix(os.Getenv("GOPACKAGE"), "_test")
}

func (g *generateFlags) options(cfg *config.Config, dir *sdkdir.Dir) (opts gen.Options, err error) {
	opts = cfg.Options
	if only := g.patterns(); len(only) > 0 {
		opts.Only = only
	}
	opts.Package = cmp.Or(g.pkg, opts.Package, dir.Package())
	if opts.Package == "" && dir.Path == "." {
		opts.Package = goGeneratePackage()
	}
	if opts.Package == "" {
		opts.Package, err = config.PackageFor(dir.Path)
	}
	return opts, err
}

func loadSources(cmd *cobra.Command, cfg *config.Config, args []string) ([]gen.Source, error) {
	list, err := cfg.SourceList(args)
	if err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, usageError{fmt.Errorf(`no SOURCE: give one, such as klipper.dict or sim:, or list them under "sources" in %s`, cmp.Or(cfg.Path, "kgen.yaml"))}
	}
	loader := sources(cmd)
	var loaded []gen.Source
	for _, s := range list {
		dict, err := loader.Load(cmd.Context(), s.Name)
		if err != nil {
			return nil, err
		}
		loaded = append(loaded, gen.Source{Dictionary: dict, Label: s.Label})
	}
	return loaded, nil
}

func checkSDK(cmd *cobra.Command, dir *sdkdir.Dir, pkg string, files gen.Files) error {
	if err := dir.Admits(pkg, files); err != nil {
		return err
	}
	stale := dir.Stale(files)
	if len(stale) == 0 {
		return nil
	}
	if _, err := cmd.OutOrStdout().Write(dir.Diff(files)); err != nil {
		return err
	}
	reportChanges(cmd, "regenerating would remove or retype", gen.Changes(dir.Files, files))
	if len(dir.Files) == 0 {
		return findings{fmt.Errorf("there is no SDK in %s; run kgen generate without --check", dir.Path)}
	}
	return findings{fmt.Errorf("the SDK in %s is stale (%s); run kgen generate without --check", dir.Path, strings.Join(stale, ", "))}
}

func writeSDK(cmd *cobra.Command, path, pkg string, files gen.Files) error {
	former, err := sdkdir.Write(cmd.Context(), path, pkg, files)
	if len(former) > 0 && !maps.EqualFunc(former, files, bytes.Equal) {
		reportChanges(cmd, "the SDK in "+path+" has lost or retyped", gen.Changes(former, files))
	}
	return err
}

// reportChanges prints a line for each change, but one for all the removed
// constants of a type: another board can lack hundreds of pins.
func reportChanges(cmd *cobra.Command, lead string, changes []gen.Change) {
	if len(changes) == 0 {
		return
	}
	lines := []string{cmd.CommandPath() + ": " + lead + " these exported names, which can break code that imports it:"}
	var types []string
	constants := map[string][]string{}
	for _, c := range changes {
		switch words := strings.Fields(c.Before); {
		case c.After != "":
			lines = append(lines, "retyped "+c.Name+": was "+c.Before+", is "+c.After)
		case words[0] == "const" && len(words) > 1:
			types, constants[words[1]] = append(types, words[1]), append(constants[words[1]], c.Name)
		default:
			lines = append(lines, "removed "+c.Name)
		}
	}
	slices.Sort(types)
	for _, t := range slices.Compact(types) {
		lines = append(lines, "removed "+strings.Join(constants[t], ", "))
	}
	cmd.PrintErrln(strings.Join(lines, "\n  "))
}
