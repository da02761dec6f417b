// Package source turns the names on kgen's command line into dictionaries,
// connections and streams.
//
// A SOURCE is a dictionary, a firmware image, "-" for standard input, or the
// ADDRESS of a live MCU. Content decides the kind of a file. Every error starts
// with the name of its input.
package source

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/kgen-project/kgen/parse"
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
	in, err := l.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	data, err := io.ReadAll(io.LimitReader(in, 64<<20))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Label(name), err)
	}
	dict, err := parse.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Label(name), err)
	}
	return dict, nil
}
