package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/transport"
)

func newResetCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "reset ADDRESS",
		Short: "Restart an MCU",
		Long: `Restart an MCU, which ends a shutdown and drops its configuration.

It is sent reset or, if its firmware lacks that, emergency_stop and config_reset.
The command returns once the MCU has restarted, closed the link or fallen silent.
Stop Klipper's host first.

A board that no longer answers can be restarted through its serial port. Add
reset=dtr to the address for an Arduino, or reset=cheetah for a Fysetc Cheetah.

A USB-to-CAN bridge takes its whole bus down, so reset it after the other nodes.`,
		Example: `  kgen reset /dev/serial/by-id/usb-Klipper_stm32f446xx-if00
  kgen reset can:can0/0e0d81e4210c
  kgen reset 'serial:/dev/ttyUSB0?reset=dtr'`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			reset := resetByCommand
			if transport.CanReset(args[0]) {
				reset = resetByModemLines
			}
			if err := reset(cmd, args[0]); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "the MCU at %s was reset\n", source.Label(args[0]))
			return err
		},
	}
}

func resetByCommand(cmd *cobra.Command, address string) error {
	conn, err := sources(cmd).Connect(cmd.Context(), address)
	if err != nil {
		return err
	}
	if chip.IsCANBridge(conn.Dictionary()) {
		cmd.PrintErrf("%s: warning: %s is a USB-to-CAN bridge, so its bus goes down with it: "+
			"every node is cut off until the interface is up again\n", cmd.CommandPath(), source.Label(address))
	}
	if err := errors.Join(conn.Reset(cmd.Context()), conn.Close()); err != nil {
		return fmt.Errorf("%s: %w", source.Label(address), err)
	}
	return nil
}

func resetByModemLines(cmd *cobra.Command, address string) error {
	ctx := cmd.Context()
	if timeout := sources(cmd).Timeout; timeout > 0 {
		// The timeout is for the port to appear, and must not cut the pulses short.
		const pulses = time.Second
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout+pulses)
		defer cancel()
	}
	return transport.Reset(ctx, address)
}
