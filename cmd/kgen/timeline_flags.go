package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/listing"
	"github.com/kgen-project/kgen/internal/glob"
	"github.com/kgen-project/kgen/parse"
)

// timelineFlags are the flags with which decode and tap say how to read and show a link.
type timelineFlags struct {
	dicts  []string
	blocks bool
	filter listing.Filter
	format *choice
	clocks *choice
	config *configFlag
}

func addTimelineFlags(cmd *cobra.Command) *timelineFlags {
	f := &timelineFlags{config: addConfigFlag(cmd)}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.dicts, "dict", nil, "the `SOURCE` of the firmware's dictionary, or MCU=SOURCE for one MCU of several")
	flags.BoolVar(&f.blocks, "blocks", false, "also show each block: its offset, its sequence number, and whether it is a retransmit")
	flags.StringSliceVar(&f.filter.Only, "only", nil, "show only the messages whose names match a `PATTERN`, such as 'queue_*'")
	flags.StringSliceVar(&f.filter.Hide, "hide", nil, "leave out the messages whose names match a `PATTERN`")
	f.format = addChoice(cmd, "format", "how to print each message", "text", "json")
	f.clocks = addChoice(cmd, "clocks", "show clocks as ticks alone, or also as times", "ticks", "times")
	return f
}

// options checks the flags, and loads the dictionaries. The caller sets Report and Live.
func (f *timelineFlags) options(cmd *cobra.Command, loader *source.Loader) (timeline.Options, error) {
	opts := timeline.Options{Dictionaries: map[string]*parse.Dictionary{}, Meanings: f.config.file, Identified: f.config.checkLate}
	f.filter.Only, f.filter.Hide = trimList(f.filter.Only), trimList(f.filter.Hide)
	for _, patterns := range [][]string{f.filter.Only, f.filter.Hide} {
		for _, pattern := range patterns {
			if !glob.Valid(pattern) {
				return opts, usageError{fmt.Errorf("%q is not a pattern; use a message's name, with *, ? or [a-z]", pattern)}
			}
		}
	}
	var firmwares []*parse.Dictionary
	for _, value := range f.dicts {
		mcu, name := splitDict(value)
		dict, err := loader.LoadBuild(cmd.Context(), name)
		if err != nil {
			return opts, err
		}
		firmwares = append(firmwares, dict)
		if mcu == "" {
			opts.Dictionary = dict
		} else {
			opts.Dictionaries[mcu] = dict
		}
	}
	return opts, f.config.check(firmwares...)
}

// trimList returns the items of a flag, which may have spaces after its commas.
func trimList(items []string) []string {
	var trimmed []string
	for _, item := range items {
		if item = strings.TrimSpace(item); item != "" {
			trimmed = append(trimmed, item)
		}
	}
	return trimmed
}

// splitDict takes MCU=SOURCE apart. An address, or the name of a file, may have a = of its own.
func splitDict(value string) (mcu, name string) {
	mcu, name, found := strings.Cut(value, "=")
	if _, err := os.Stat(value); err == nil || !found || mcu == "" || source.IsAddress(value) {
		return "", value
	}
	return mcu, name
}

func (f *timelineFlags) json() bool { return f.format.value == "json" }

// listing returns the printer that the flags ask for.
func (f *timelineFlags) listing(w io.Writer) *listing.Listing {
	return listing.New(w, listing.Options{JSON: f.json(), Blocks: f.blocks, Times: f.clocks.value == "times", Filter: f.filter})
}
