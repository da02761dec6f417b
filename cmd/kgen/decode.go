package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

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
tells which, and it may be packed as .gz, .bz2 or .zip. A klippy.log needs no
dictionary. The others need --dict, unless they hold the MCU's answers to
identify, as they do from the moment that a host connected.

To learn why a printer stopped, give --summary and its klippy.log. That tells of
each start of the host: its MCUs, why it stopped, and how the links fared.

If the file has times, each scheduled command has its lead: the time by which it
was early. A "Timer too close" comes with the command that had the least.
A vendor's commands have leads too, if --config gives its kgen.yaml.

Damage, and blocks that do not match the dictionary, are reported with their
places. Decoding goes on, and the exit code is 1.

` + sourceHelp,
		Example: `  kgen decode --summary klippy.log
  kgen decode link.rec
  kgen decode --summary --plot link.svg link.rec
  kgen decode --mcu toolhead --only 'queue_*' --clocks times klippy.log
  kgen decode --dict firmware.uf2 --format json print.bin | jq .params
  echo '08 10 01 00 28 5e 9f 7e' | kgen decode --dict sim: -`,
		Args: cobra.ExactArgs(1),
	}
	d := &decoding{cmd: cmd, view: addTimelineFlags(cmd)}
	d.input = addChoice(cmd, "input", "what the file is", formatNames()...)
	cmd.Flags().StringSliceVar(&d.mcus, "mcu", nil, "show only the MCU with this `NAME`")
	cmd.Flags().IntVar(&d.start, "start", 0, "show only the start of a klippy.log's host that has this `NUMBER` in the summary")
	cmd.Flags().BoolVar(&d.summary, "summary", false, "print each start and stop of a host, totals and the least lead, in place of the messages")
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
	start   int
	summary bool
	plot    string
}

func (d *decoding) run(name string) error {
	if d.cmd.Flags().Changed("plot") {
		if err := checkPlotFile(d.plot); err != nil {
			return err
		}
	}
	if d.cmd.Flags().Changed("start") && d.start < 1 {
		return usageError{errors.New("--start takes a number from 1, as --summary shows it")}
	}
	loader := sources(d.cmd)
	opts, err := d.view.options(d.cmd, loader)
	if err != nil {
		return err
	}
	opts.MCUs, opts.Start = trimList(d.mcus), d.start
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
	// A listing that scrolls past shows its own progress, and a pipe may lead to a
	// pager, so neither gets a bar.
	if d.summary || d.plot != "" || progress.IsFile(d.cmd.OutOrStdout()) {
		bar = progress.New(d.cmd.ErrOrStderr(), label, file.Size)
		defer bar.Clear()
	}
	opts.Report = func(problem string) {
		bar.Clear()
		d.cmd.PrintErrf("%s: %s\n", label, problem)
	}
	content, err := file.Unpack(bar.Reader(file), isClaimed)
	if err != nil {
		return err
	}
	defer content.Close()
	if len(content.Others) > 0 {
		opts.Report(fmt.Sprintf("reading %.80q; to read one of %.80q, unpack the archive", content.Member, content.Others))
	}
	err = d.show(content, label, opts, bar)
	switch damage := content.Damage(); {
	case damage == nil:
		return err
	case err == nil || errors.Is(err, errFindings):
		return findings{errors.Join(damage, err)}
	default: // what was unpacked is too little to judge by
		return damage
	}
}

// show writes what the flags ask for.
func (d *decoding) show(content io.Reader, label string, opts timeline.Options, bar *progress.Bar) error {
	in, err := openInput(content, d.input.value)
	if err != nil {
		return err
	}
	sinks, finish := d.outputs(label)
	t := timeline.New(opts, sinks...)
	readErr := t.Read(in.format, in)
	// A log with no messages to list may still have starts to sum up.
	if quiet, ok := errors.AsType[klippylog.NoDumpError](readErr); ok && quiet.Starts > 0 && (d.summary || d.plot != "") {
		readErr = nil
	}
	err = cmp.Or(readErr, t.Close())
	bar.Clear()
	// An interrupt is how a live pipe ends.
	if err == nil || errors.Is(err, context.Canceled) {
		err = cmp.Or(finish(), err)
	}
	// If a dictionary was given, the file was meant as a capture. So one with nothing of use in it counts
	// as damaged, which is a finding.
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
