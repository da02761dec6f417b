package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/console"
	"github.com/kgen-project/kgen/cmd/kgen/internal/progress"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
)

func newConsoleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "console [--config FILE] ADDRESS",
		Short: "Type commands to an MCU and see its responses",
		Long: `Type commands to an MCU and see its responses.

On a terminal there is line editing, history and tab completion. From a pipe or a
file it runs a script: it stops at the first bad line, and at the end it waits
for the last answers. Commands that are still held when the console ends are
counted, and the exit code is 2. Ctrl-C stops the line that is running, or clears
the one being typed, or leaves. The history is kept in kgen/history in the user's
cache directory; KGEN_HISTORY names another file, or none if it is empty.

An expression has Python's operators + - * / // % ** << >> & | ^ ~, and int, abs,
min and max. Its fraction is dropped, except before a unit and in a vendor's scaled
parameter. A command gets the low 32 bits of a value that comes from clock, and any
other value that does not fit 32 bits is an error. A buffer takes a variable that
was set to bytes in hex, as by SET reg 0010. A DUMP of a bad address can crash the MCU.

An ADDRESS is a device path, serial:PATH?baud=N, tcp://HOST:PORT, unix:PATH,
can:IFACE/UUID, or sim: for the built-in simulator. Stop Klipper's host first.

` + meaningsHelp + "\n\n" + console.Help(),
		Example: `  kgen console sim:
  kgen console /dev/serial/by-id/usb-Klipper_stm32f446xx-if00
  kgen console --config kgen.yaml /dev/ttyACM0
  echo get_uptime | kgen console can:can0/0e0d81e4210c
  kgen console --wait 10s 'serial:/dev/ttyAMA0?baud=115200' < sample-adc.txt`,
		Args: cobra.ExactArgs(1),
	}
	wait := cmd.Flags().Duration("wait", 100*time.Millisecond, "after a script has run, go on printing responses for this long")
	config := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		conn, err := sources(cmd).Connect(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		if err := config.check(conn.Dictionary()); err != nil {
			return errors.Join(err, conn.Close())
		}
		typed := progress.IsTerminal(os.Stdin)
		if typed && progress.IsTerminal(os.Stdout) && os.Getenv("TERM") != "dumb" {
			err = console.Interact(cmd.Context(), conn, config.file, os.Stdin, os.Stdout, console.HistoryFile())
		} else {
			script := console.Script{Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr(), Meanings: config.file, Wait: *wait, KeepGoing: typed}
			err = script.Run(cmd.Context(), conn, cmd.InOrStdin())
		}
		if cmd.Context().Err() != nil {
			err = errInterrupted
		}
		ended := conn.Err() != nil
		// Close counts the commands that were abandoned. After a reset, that is the reset.
		if abandoned := conn.Close(); err != nil || !ended {
			err = errors.Join(err, abandoned)
		}
		if err != nil && ended {
			return fmt.Errorf("%s: %w", source.Label(args[0]), err)
		}
		return err
	}
	return cmd
}
