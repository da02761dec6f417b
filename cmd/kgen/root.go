package main

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/internal/suggest"
)

// version is set in a release, with -ldflags "-X main.version=v1.2.3".
var version string

func subcommands() []*cobra.Command {
	return []*cobra.Command{
		newInitCommand(),
		newGenerateCommand(),
		newFirmwareCommand(),
		newDumpCommand(),
		newDescribeCommand(),
		newDecodeCommand(),
		newEncodeCommand(),
		newTapCommand(),
		newConsoleCommand(),
		newResetCommand(),
		newSimCommand(),
		newScanCommand(),
		newDiffCommand(),
		newCheckCommand(),
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "kgen",
		Short: "A typed Go SDK and bench tools for Klipper firmware",
		Long: `kgen turns a Klipper data dictionary into a typed Go SDK, and is a bench tool
for the boards that run such firmware.

` + sourceHelp + `

The exit code is 0 if all is well, 1 for findings (a breaking change, a stale
SDK, damage in a capture), and 2 if kgen could not do the job.`,
		Example: `  kgen generate --package sdk --out sdk klipper.dict
  kgen describe firmware.bin
  kgen console sim:`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		Args:          cobra.ArbitraryArgs,
		RunE:          noSuchCommand,
	}
	root.Flags().SetInterspersed(false) // a --help after an unknown command must not hide it
	root.SetVersionTemplate("kgen {{.Version}}\n")
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	root.PersistentFlags().Duration("timeout", source.DefaultTimeout, "give up on a device that is silent for this long while connecting; 0 waits for ever")
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if timeout := sources(cmd).Timeout; timeout < 0 {
			return usageError{fmt.Errorf("--timeout %v is negative; use 0 to wait for ever", timeout)}
		}
		return nil
	}
	help := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		if unknownHelpTopic(cmd) == nil {
			help(cmd, args)
		}
	})
	root.InitDefaultHelpFlag() // or cobra takes the command in "kgen --help dump" for the flag's value
	root.AddCommand(subcommands()...)
	root.AddCommand(newJSONHelp())
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		explainUsageErrors(cmd)
	}
	return root
}

const sourceHelp = `A SOURCE is a dictionary (JSON or compressed), a firmware image (raw, ELF, Intel
HEX or UF2), a recording or capture of a host connecting, - for standard input,
or an ADDRESS. An ADDRESS is a device path, serial:PATH?baud=N, tcp://HOST:PORT,
unix:PATH, can:IFACE/UUID, or sim: for the built-in simulator. Where formats are
enough, a SOURCE may be catalog: for the messages of all mainline boards, or
catalog:v0.12 for those of a release.`

// sources returns what cmd loads its SOURCE arguments and connects with. Keep one
// for all of a command's arguments: it knows whether standard input is used up.
func sources(cmd *cobra.Command) *source.Loader {
	timeout, err := cmd.Flags().GetDuration("timeout")
	if err != nil {
		timeout = source.DefaultTimeout
	}
	return &source.Loader{Stdin: cmd.InOrStdin(), Stderr: cmd.ErrOrStderr(), Timeout: timeout}
}

// A usageError is a mistake on the command line. It is printed with a pointer to --help.
type usageError struct{ error }

func (u usageError) Unwrap() error { return u.error }

// explainUsageErrors makes a wrong number of arguments show the command's usage
// line, and an unknown help topic or shell an error, which to cobra they are not.
func explainUsageErrors(cmd *cobra.Command) {
	if !cmd.Runnable() {
		cmd.Args, cmd.RunE = cobra.ArbitraryArgs, noSuchCommand
		cmd.Flags().SetInterspersed(false)
		cmd.InitDefaultHelpFlag()
	}
	if cmd.Name() == "help" {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if topic, rest, _ := cmd.Root().Find(args); len(rest) > 0 && !topic.HasParent() {
				return noSuchCommand(topic, rest)
			}
			return nil
		}
	} else if check := cmd.Args; check != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if err := check(cmd, args); err != nil {
				return usageError{fmt.Errorf("%w\nUsage: %s", err, cmd.UseLine())}
			}
			return nil
		}
	}
}

// unknownHelpTopic returns the error for a word after --help that is no command. To cobra, help cannot fail.
func unknownHelpTopic(cmd *cobra.Command) error {
	if !cmd.HasSubCommands() || !cmd.Flags().Changed("help") || cmd.Flags().NArg() == 0 {
		return nil
	}
	return noSuchCommand(cmd, cmd.Flags().Args())
}

func noSuchCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("a command is needed\n\n" + cmd.UsageString())
	}
	near := suggest.Near(args[0], func(yield func(string) bool) {
		for _, sub := range cmd.Commands() {
			if !yield(sub.Name()) {
				return
			}
		}
	})
	return usageError{fmt.Errorf("unknown command %q%s", args[0], suggest.Hint(near))}
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "(devel)"
}
