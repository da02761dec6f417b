package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/progress"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/klippylog"
)

func newDecodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode [--dict SOURCE] [--format json] [--summary] [--plot FILE.svg] FILE",
		Short: "Print the messages in a recording, a capture or a log",
		Long: `Print the messages in a recording, a capture or a log, one on each line.

FILE, or - for standard input, is a recording from kgen tap, a klippy.log, a
candump log, or a capture of one direction in raw bytes or hex text. Its content
tells which. A klippy.log needs no dictionary. The others need --dict, unless
they hold the MCU's answers to identify, as they do from the moment that a host
connected.

If the file has times, each scheduled command has its lead: the time by which it
was early. A "Timer too close" comes with the command that had the least.
A vendor's commands have leads too, if --config gives its kgen.yaml.

Damage, and blocks that do not match the dictionary, are reported with their
places. Decoding goes on, and the exit code is 1.

` + sourceHelp,
		Example: `  kgen decode link.rec
  kgen decode --summary --plot link.svg link.rec
  kgen decode --mcu toolhead --only 'queue_*' --clocks times klippy.log
  kgen decode --dict firmware.uf2 --format json print.bin | jq .params
  echo '08 10 01 00 28 5e 9f 7e' | kgen decode --dict sim: -`,
		Args: cobra.ExactArgs(1),
	}
	d := &decoding{cmd: cmd, view: addTimelineFlags(cmd)}
	d.input = addChoice(cmd, "input", "what the file is", formatNames()...)
	cmd.Flags().StringSliceVar(&d.mcus, "mcu", nil, "show only the MCU with this `NAME`")
	cmd.Flags().BoolVar(&d.summary, "summary", false, "print totals, round trips, retransmits and the least lead, in place of the messages")
	cmd.Flags().StringVar(&d.plot, "plot", "", "draw load, round trip and lead in an SVG `FILE`, in place of the messages")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return d.run(args[0]) }
	return cmd
}

// A decoding is one run of decode.
type decoding struct {
	cmd     *cobra.Command
	view    *timelineFlags
	input   *choice
	mcus    []string
	summary bool
	plot    string
}

func (d *decoding) run(name string) error {
	if d.cmd.Flags().Changed("plot") {
		if err := checkPlotFile(d.plot); err != nil {
			return err
		}
	}
	loader := sources(d.cmd)
	opts, err := d.view.options(d.cmd, loader)
	if err != nil {
		return err
	}
	opts.MCUs = trimList(d.mcus)
	file, err := loader.Open(d.cmd.Context(), name)
	if err != nil {
		return err
	}
	defer file.Close()
	label := source.Label(name)
	if err := d.decode(file, label, opts); err != nil {
		return fmt.Errorf("%s: %w", label, err)
	}
	return nil
}

func (d *decoding) decode(file *source.Input, label string, opts timeline.Options) error {
	var bar *progress.Bar
	// Lines that scroll past are their own progress, and a pipe may lead to a pager.
	if d.summary || d.plot != "" || progress.IsFile(d.cmd.OutOrStdout()) {
		bar = progress.New(d.cmd.ErrOrStderr(), label, file.Size)
		defer bar.Clear()
	}
	opts.Report = func(problem string) {
		bar.Clear()
		d.cmd.PrintErrf("%s: %s\n", label, problem)
	}
	in, err := openInput(bar.Reader(file), d.input.value)
	if err != nil {
		return err
	}
	sinks, finish := d.outputs(label)
	t := timeline.New(opts, sinks...)
	readErr := t.Read(in.format, in)
	err = cmp.Or(readErr, t.Close())
	bar.Clear()
	// An interrupt is how a live pipe ends.
	if err == nil || errors.Is(err, context.Canceled) {
		err = cmp.Or(finish(), err)
	}
	// With a dictionary, a file that holds nothing of use is damage, however long it is.
	if _, noDump := errors.AsType[klippylog.NoDumpError](err); noDump && in.unclaimed && opts.Dictionary != nil {
		return findings{in.explain(err)}
	}
	if err != nil {
		return in.explain(err)
	}
	if err := t.Findings(); err != nil {
		return findings{in.explain(err)}
	}
	return nil
}
