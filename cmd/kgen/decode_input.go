package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/kgen-project/kgen/cmd/kgen/internal/capture"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/candump"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/identify"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/klippylog"
	"github.com/kgen-project/kgen/internal/filekind"
	"github.com/kgen-project/kgen/internal/textfile"
	"github.com/kgen-project/kgen/runtime/wire"
)

// formats are what decode reads. The first that claims a file gets it.
var formats = []timeline.Format{
	timeline.Recording,
	{Name: "raw", Claims: holdsBlock, Read: timeline.ReadCapture},
	klippylog.Format,
	candump.Format,
	{
		Name:   "hex",
		Claims: func(head []byte) bool { return holdsBlock(spelledBy(head)) },
		Read:   func(r io.Reader, t *timeline.Timeline) error { return timeline.ReadCapture(capture.Unhex(r), t) },
	},
}

const autoFormat = "auto"

func formatNames() []string {
	names := []string{autoFormat}
	for _, format := range formats {
		names = append(names, format.Name)
	}
	return names
}

func isClaimed(head []byte) bool {
	return slices.ContainsFunc(formats, func(f timeline.Format) bool { return f.Claims(head) })
}

func holdsBlock(stream []byte) bool {
	var scanner wire.Scanner
	scanner.Feed(stream)
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		if f.Err == nil {
			return true
		}
	}
	return false
}

// spelledBy returns the bytes that text spells in hex, as far as it does.
func spelledBy(text []byte) []byte {
	data, _ := io.ReadAll(capture.Unhex(bytes.NewReader(text)))
	return data
}

// An input is a file whose format has been chosen.
type input struct {
	io.Reader
	format    timeline.Format
	head      []byte // what the choice was made by; nil if a flag made it
	unclaimed bool   // no format knew the head, so the choice is a guess
}

// openInput chooses the format with this name, or else by content. It reads no more than that
// takes, so that a live pipe is not kept waiting.
func openInput(r io.Reader, name string) (input, error) {
	if i := slices.IndexFunc(formats, func(f timeline.Format) bool { return f.Name == name }); i >= 0 {
		return input{Reader: r, format: formats[i]}, nil
	}
	head := make([]byte, 0, filekind.HeadSize)
	for {
		n, err := r.Read(head[len(head):cap(head)])
		head = head[:len(head)+n]
		in := input{Reader: io.MultiReader(bytes.NewReader(head), r), head: head}
		if errors.Is(err, io.EOF) {
			in.Reader = bytes.NewReader(head)
		} else if err != nil {
			return input{}, err
		}
		if i := slices.IndexFunc(formats, func(f timeline.Format) bool { return f.Claims(head) }); i >= 0 {
			in.format = formats[i]
			return in, nil
		}
		// Any plugin can write to a klippy.log, so an excerpt may have many lines before the
		// first that shows it to be one.
		if len(head) == cap(head) && isUnknownText(head) {
			in.format, in.unclaimed = klippylog.Format, true
			return in, nil
		}
		if err != nil || len(head) == cap(head) {
			in.format, in.unclaimed = timeline.Format{Read: readAnyCapture}, true
			return in, nil
		}
	}
}

// isUnknownText reports whether head is lines of text that are not hex, nor any kind of file that has a name.
func isUnknownText(head []byte) bool {
	return bytes.Count(textfile.Decode(head), []byte{'\n'}) > 1 &&
		len(spelledBy(head)) < wire.MaxBlock && filekind.Of(head) == filekind.Unknown
}

// readAnyCapture reads what may be a capture that starts with a great deal of damage.
func readAnyCapture(r io.Reader, t *timeline.Timeline) error {
	stream, err := capture.Sniff(r)
	if err != nil {
		return err
	}
	return timeline.ReadCapture(stream, t)
}

// errUnknownText is for a text that was tried as a log or a capture for want of anything better.
var errUnknownText = errors.New("it is text, but not a candump log, a capture in hex or a klippy.log; " +
	"if it is one of them, --input says which, and shows what is wrong with it")

// explain says what a file seems to be, if that is the likely cause of err.
func (in input) explain(err error) error {
	if in.head == nil || errors.Is(err, context.Canceled) {
		return err
	}
	size, noBlock := errors.AsType[identify.NoBlockError](err)
	_, noDump := errors.AsType[klippylog.NoDumpError](err)
	switch kind := filekind.Of(in.head); {
	case len(in.head) == 0:
		return errors.New("it is empty; was a download or redirect cut off?")
	case in.unclaimed && noDump, noBlock && isUnknownText(in.head) && len(spelledBy(in.head)) < wire.MinBlock:
		return errUnknownText
	case in.unclaimed && noBlock && kind != filekind.Unknown && kind != filekind.Binary:
		return fmt.Errorf("there is no block in its %d bytes: it is not a capture, and looks like %s", int64(size), kind)
	case kind == filekind.Archive: // a tar file is not compressed, so the blocks of a capture in it are found
		return fmt.Errorf("%w\nit looks like %s", err, kind)
	}
	return err
}
