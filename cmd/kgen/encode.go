package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/capture"
	"github.com/kgen-project/kgen/cmd/kgen/internal/progress"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/runtime/wire"
)

func newEncodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encode --dict SOURCE [--config FILE] [FILE]",
		Short: "Turn messages written as text into blocks",
		Long: `Turn commands and responses, one on each line, into blocks on standard output.

The text comes from FILE, or standard input. It is what "kgen decode" prints;
buffers may also be plain hex. Blank lines and lines that start with # are
skipped. The blocks are raw bytes, or lines of hex with --hex or on a terminal.

` + meaningsHelp + "\n\n" + sourceHelp,
		Example: `  kgen encode --dict klipper.dict commands.txt > commands.bin
  echo 'debug_ping data=c0ffee' | kgen encode --dict sim: --hex
  kgen encode --dict acme.dict --config kgen.yaml drying.txt`,
		Args: cobra.MaximumNArgs(1),
	}
	var encoder capture.Encoder
	dict := cmd.Flags().String("dict", "", "the `SOURCE` of the firmware's dictionary (required)")
	cmd.Flags().BoolVar(&encoder.Hex, "hex", false, "write each block as a line of hex")
	cmd.Flags().Uint8Var(&encoder.Seq, "seq", 0, "number the blocks from `N`, 0 to 15")
	config := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !cmd.Flags().Changed("dict") {
			return usageError{errors.New("--dict is required: ids differ between builds of a firmware")}
		}
		if encoder.Seq > wire.SeqMask {
			return usageError{fmt.Errorf("--seq is %d, and must be from 0 to %d", encoder.Seq, wire.SeqMask)}
		}
		encoder.Hex = encoder.Hex || progress.IsTerminal(cmd.OutOrStdout())
		loader, name := sources(cmd), "-"
		if len(args) > 0 {
			name = args[0]
		}
		dictionary, err := loader.LoadBuild(cmd.Context(), *dict)
		if err != nil {
			return err
		}
		firmware, err := config.firmware(dictionary)
		if err != nil {
			return err
		}
		encoder.Dictionary, encoder.Parse = dictionary, firmware.Parse
		in, err := loader.Open(cmd.Context(), name)
		if err != nil {
			return err
		}
		defer in.Close()
		skipped, err := encoder.Encode(cmd.OutOrStdout(), in)
		if err != nil {
			return fmt.Errorf("%s: %w", source.Label(name), err)
		}
		if skipped > 0 {
			cmd.PrintErrf("%s: #output lines cannot be encoded from their text; skipped %d\n", source.Label(name), skipped)
		}
		return nil
	}
	return cmd
}
