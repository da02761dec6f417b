package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/capture"
	"github.com/kgen-project/kgen/cmd/kgen/internal/progress"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
)

func newDecodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode [--dict SOURCE] [--format json] CAPTURE",
		Short: "Print the messages in a recorded byte stream",
		Long: `Print the messages in a recorded byte stream, one on each line.

CAPTURE is a file, or - for standard input, of raw bytes or hex text. With no
--dict it must hold the MCU's answers to identify, as it does if it was recorded
from the moment a host connected.

Damage, and blocks that do not match the dictionary, are reported on standard
error with their offsets. Decoding goes on, and the exit code is 1.

` + sourceHelp,
		Example: `  kgen decode --dict klipper.dict print.bin
  kgen decode --blocks from-mcu.bin
  kgen decode --dict firmware.uf2 --format json print.bin | jq .params
  echo '08 10 01 00 28 5e 9f 7e' | kgen decode --dict sim: -`,
		Args: cobra.ExactArgs(1),
	}
	dict := cmd.Flags().String("dict", "", "the `SOURCE` of the firmware's dictionary")
	blocks := cmd.Flags().Bool("blocks", false, "also show each block: its offset, its sequence number, and whether it is a retransmit")
	format := addChoice(cmd, "format", "how to print each message", "text", "json")
	input := addChoice(cmd, "input", "what the capture is", "auto", "raw", "hex")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		loader := sources(cmd)
		opts := capture.Options{JSON: format.value == "json", Blocks: *blocks}
		if cmd.Flags().Changed("dict") {
			if opts.Dictionary, err = loader.Load(cmd.Context(), *dict); err != nil {
				return err
			}
		}
		in, err := loader.Open(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		defer in.Close()
		label := source.Label(args[0])
		if err := decode(cmd, in, label, input.value, opts); err != nil {
			return fmt.Errorf("%s: %w", label, err)
		}
		return nil
	}
	return cmd
}

func decode(cmd *cobra.Command, in *source.Input, label, input string, opts capture.Options) (err error) {
	var bar *progress.Bar
	// Lines that scroll past are their own progress, and a pipe may lead to a pager.
	if progress.IsFile(cmd.OutOrStdout()) {
		bar = progress.New(cmd.ErrOrStderr(), label, in.Size)
		defer bar.Clear()
	}
	opts.Report = func(offset int64, problem string) {
		bar.Clear()
		cmd.PrintErrf("%s: offset %d: %s\n", label, offset, problem)
	}

	var stream io.Reader
	switch stream = bar.Reader(in); input {
	case "hex":
		stream = capture.Unhex(stream)
	case "auto":
		if stream, err = capture.Sniff(stream); err != nil {
			return err
		}
	}
	summary, err := capture.Decode(cmd.OutOrStdout(), stream, opts)
	if err != nil {
		return err
	}
	if err := summary.Err(); err != nil {
		return findings{err}
	}
	return nil
}
