package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/scan"
)

func newScanCommand() *cobra.Command { return newScanCommandFor(scan.ThisComputer()) }

func newScanCommandFor(system scan.System) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan",
		Short: "List serial ports and CAN nodes",
		Long: `List the serial ports with their USB identity, and the nodes on each CAN
interface with their application. This opens no serial port and assigns no node
id. A Klipper node that a host has used since it started does not answer.

With --identify, kgen also connects to each, and shows its MCU and firmware
version. That writes to every serial port that is not busy, whatever is on it,
and gives each CAN node an id, which hides it from scans until it is reset.`,
		Example: `  kgen scan
  kgen scan --identify         which board is this UUID?
  kgen scan --format json`,
		Args: cobra.NoArgs,
	}
	identify := cmd.Flags().Bool("identify", false, "connect to each device, and show its MCU and firmware version")
	format := addChoice(cmd, "format", "how to print the devices", "text", "json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		// An interface that cannot be scanned does not hide the other devices.
		devices, incomplete := system.Find(cmd.Context())
		if *identify {
			loader := *sources(cmd)
			loader.Stderr = io.Discard // several progress bars would garble each other
			scan.Identify(cmd.Context(), devices, loader)
		}
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		if len(devices) == 0 && incomplete == nil {
			cmd.PrintErrln("No serial ports or CAN nodes found.")
		}
		write := scan.WriteText
		if format.value == "json" {
			write = scan.WriteJSON
		}
		return errors.Join(write(cmd.OutOrStdout(), devices), incomplete)
	}
	return cmd
}
