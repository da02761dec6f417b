package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/scan"
)

func newScanCommand() *cobra.Command { return newScanCommandFor(scan.ThisComputer()) }

func newScanCommandFor(system scan.System) *cobra.Command {
	var (
		identify bool
		format   string
	)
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
		RunE: func(cmd *cobra.Command, _ []string) error {
			write := map[string]func(io.Writer, []scan.Device) error{"text": scan.WriteText, "json": scan.WriteJSON}[format]
			if write == nil {
				return usageError{fmt.Errorf("unknown format %q; use text or json", format)}
			}
			// What one interface fails to tell does not hide what the others told.
			devices, incomplete := system.Find(cmd.Context())
			if identify {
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
			if err := write(cmd.OutOrStdout(), devices); err != nil {
				return err
			}
			return incomplete
		},
	}
	cmd.Flags().BoolVar(&identify, "identify", false, "connect to each device, and show its MCU and firmware version")
	cmd.Flags().StringVar(&format, "format", "text", "text or json")
	return cmd
}
