// Package source turns the names on kgen's command line into dictionaries,
// connections and streams.
//
// A SOURCE is a dictionary, a firmware image, a recording or capture of a host
// connecting, "-" for standard input, kgen's catalog, or the ADDRESS of a live MCU. Content
// decides the kind of a file. Every error starts with the name of its input.
package source

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/internal/recording"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/parse/firmware"
)

// DefaultTimeout is how long a device may be silent while connecting.
const DefaultTimeout = 5 * time.Second

// A Loader opens the inputs of one command. It is not safe for concurrent use.
type Loader struct {
	Stdin  io.Reader // what "-" reads
	Stderr io.Writer // gets a progress bar, if it is a terminal
	// Timeout is how long connecting may go without progress. Zero is no limit.
	Timeout time.Duration

	stdinUsed bool
}

// Load returns the dictionary of a SOURCE.
func (l *Loader) Load(ctx context.Context, name string) (*parse.Dictionary, error) {
	if IsCatalog(name) {
		return loadCatalog(name)
	}
	if IsAddress(name) {
		return l.download(ctx, name)
	}
	file, choice := cutChoice(name)
	dicts, kind, err := l.find(ctx, file)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", Label(file), err)
	case choice > len(dicts):
		return nil, fmt.Errorf("%s: it has no dictionary #%d; give one of these:%s", Label(file), choice, listChoices(file, dicts))
	case choice == 0 && len(dicts) > 1:
		return nil, fmt.Errorf("%s: the %s holds %d different dictionaries; choose one by giving it as:%s", Label(file), kind, len(dicts), listChoices(file, dicts))
	}
	return dicts[max(choice, 1)-1], nil
}

// find returns the dictionaries in a file, and what messages call that.
func (l *Loader) find(ctx context.Context, file string) (dicts []*parse.Dictionary, kind string, err error) {
	in, err := l.open(ctx, file)
	if err != nil {
		return nil, "", err
	}
	defer in.Close()
	stream := bufio.NewReader(in)
	if head, err := stream.Peek(len(recording.Magic)); err != nil && !errors.Is(err, io.EOF) {
		return nil, "", err
	} else if recording.Is(head) {
		dicts, err = findInRecording(stream)
		return dicts, "recording", err
	}
	data, err := readToLimit(stream, in.Size)
	if err != nil {
		return nil, "", err
	}
	dicts, err = Await(ctx, func() ([]*parse.Dictionary, error) { return firmware.Find(data) })
	if err == nil || ctx.Err() != nil || !isCapture(data) {
		return dicts, "image", err
	}
	whole := io.Reader(bytes.NewReader(data))
	if len(data) > firmware.MaxSize {
		whole = io.MultiReader(whole, stream)
	}
	dicts, err = findInCapture(whole)
	return dicts, "capture", err
}

// readToLimit reads one byte more than an image may have, so that Find can refuse it.
func readToLimit(in io.Reader, expected int64) ([]byte, error) {
	const limit, usual = firmware.MaxSize + 1, 1 << 20
	var data bytes.Buffer
	// Growing by steps would leave several times the size as garbage.
	for _, size := range []int{int(min(max(expected+1, bytes.MinRead), limit)), usual, limit} {
		missing := size - data.Len()
		if missing <= 0 {
			continue
		}
		data.Grow(missing + bytes.MinRead)
		if n, err := data.ReadFrom(io.LimitReader(in, int64(missing))); err != nil || n < int64(missing) {
			return data.Bytes(), err
		}
	}
	return data.Bytes(), nil
}

func listChoices(file string, dicts []*parse.Dictionary) string {
	var list strings.Builder
	for i, dict := range dicts {
		fmt.Fprintf(&list, "\n  %s#%d  %.80s", printable.String(file), i+1, printable.String(dict.Version))
		if chip, ok := dict.Text("MCU"); ok {
			fmt.Fprintf(&list, " (%.40s)", printable.String(chip))
		}
	}
	if file == stdinName {
		list.WriteString("\nUnless it is the value of a flag, put -- before it.")
	}
	return list.String()
}
