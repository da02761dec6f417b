package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/kgen-project/kgen/cmd/kgen/internal/capture"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/identify"
	"github.com/kgen-project/kgen/internal/recording"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// maxFirmwares bounds the different dictionaries that are kept of one file's traffic.
const maxFirmwares = 16

// downloads collects the dictionaries in what an MCU has sent. There are several if it was flashed meanwhile.
type downloads struct {
	finder identify.Finder
	dicts  []*parse.Dictionary
}

func (d *downloads) Write(stream []byte) (int, error) {
	// A finder takes nothing more once it has found a dictionary, so it must not be given the bytes after
	// the block that completes one.
	for piece := range bytes.SplitAfterSeq(stream, []byte{wire.Sync}) {
		if dict := d.finder.Feed(piece); dict != nil {
			d.restart(dict)
		}
	}
	return len(stream), nil
}

// endStream says that the next bytes do not continue the last.
func (d *downloads) endStream() {
	dict, _ := d.finder.End() // a later download may be whole
	d.restart(dict)
}

func (d *downloads) restart(found *parse.Dictionary) {
	d.finder = identify.Finder{}
	same := func(other *parse.Dictionary) bool { return bytes.Equal(other.JSON, found.JSON) }
	if found != nil && len(d.dicts) <= maxFirmwares && !slices.ContainsFunc(d.dicts, same) {
		d.dicts = append(d.dicts, found)
	}
}

func (d *downloads) result(kind string) ([]*parse.Dictionary, error) {
	switch d.endStream(); {
	case len(d.dicts) == 0:
		return nil, fmt.Errorf("the %s holds no whole dictionary, which an MCU sends only as a host connects; "+
			"record what the MCU sends from that moment on, or give the firmware or its address", kind)
	case len(d.dicts) > maxFirmwares:
		return nil, fmt.Errorf("the %s is %w of %d different dictionaries", kind, parse.ErrLimit, maxFirmwares)
	}
	return d.dicts, nil
}

// findInRecording returns the dictionaries in a recording. If that is cut off, it
// uses the part before the cut.
func findInRecording(file io.Reader) ([]*parse.Dictionary, error) {
	r, err := recording.NewReader(file)
	var d downloads
	for err == nil {
		var record recording.Record
		switch record, err = r.Next(); record.Kind {
		case recording.Received:
			_, _ = d.Write(record.Data) // it takes all
		case recording.Connected, recording.Disconnected:
			d.endStream()
		default:
		}
	}
	cut, isCut := errors.AsType[*recording.CutError](err)
	if !isCut && !errors.Is(err, io.EOF) {
		return nil, err
	}
	dicts, err := d.result("recording")
	if err != nil && isCut {
		return nil, errors.Join(err, cut)
	}
	return dicts, err
}

func findInCapture(file io.Reader) ([]*parse.Dictionary, error) {
	var d downloads
	stream, err := capture.Sniff(file)
	if err == nil {
		_, err = io.Copy(&d, stream)
	}
	if err != nil {
		return nil, err
	}
	return d.result("capture")
}

// isCapture reports whether head is the start of a raw or hex capture. It is if it begins with a good
// block, or has two in a row, which does not happen by chance.
func isCapture(head []byte) bool {
	stream, err := capture.Sniff(bytes.NewReader(head))
	if err != nil {
		return false
	}
	data, _ := io.ReadAll(io.LimitReader(stream, identify.MaxHeld)) // as far as it is hex
	var scanner wire.Scanner
	scanner.Feed(data)
	afterDamage := false
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		if f.Err == nil && !afterDamage {
			return true
		}
		afterDamage = f.Err != nil
	}
	return false
}
