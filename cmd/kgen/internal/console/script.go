package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/capture"
	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Script runs lines that come from a pipe or a file.
type Script struct {
	Out, Err io.Writer
	// Meanings says what a vendor's messages mean.
	Meanings meanings.File
	// Wait is how long responses are still printed once every command has run.
	Wait time.Duration
	// KeepGoing reports a bad line and goes on, for a person who types with no line editor.
	KeepGoing bool
}

// Run runs the lines of r, and waits for the last answers. It stops at a line that is
// bad or that the MCU does not run, and the error has that line's number.
func (sc Script) Run(ctx context.Context, conn *mcu.Conn, r io.Reader) error {
	s, err := newSession(conn, sc.Meanings, sc.Out)
	if err != nil {
		return err
	}
	s.lockstep = !sc.KeepGoing
	if down := conn.ShutdownErr(); down != nil {
		_, _ = fmt.Fprintf(sc.Err, "Note: %v\n", down)
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	result := make(chan error, 1)
	go func() { result <- capture.EachLine(r, func(line string) error { return sc.runLine(ctx, s, line) }) }()
	select { // a pipe can be silent for long, and a read from it cannot be interrupted
	case err = <-result:
	case <-ctx.Done():
		return ctx.Err()
	case <-s.display.broken:
		return s.display.err()
	case <-conn.Done():
		return lastWord(ctx, s, result)
	}

	if err != nil && !errors.Is(err, errQuit) {
		_ = s.drain(ctx) // the answers to earlier lines; the bad line is what to report
		return err
	}
	if err := sc.finish(ctx, s); !s.isReset(err) {
		return err
	}
	return nil
}

func (sc Script) runLine(ctx context.Context, s *session, line string) error {
	afterReset := s.resetAsked.Load()
	err := s.run(ctx, line)
	switch {
	case s.isReset(err) && !afterReset:
		return nil
	case err != nil && sc.KeepGoing && !errors.Is(err, errQuit) && s.conn.Err() == nil:
		_, _ = fmt.Fprintf(sc.Err, "Error: %s\n", printable.String(err.Error()))
		return nil
	}
	return err
}

// lastWord returns the result of a script whose connection has ended. That is the error of the line that
// was running, if it has one.
func lastWord(ctx context.Context, s *session, result <-chan error) error {
	const grace = 200 * time.Millisecond
	ended, patience := s.conn.Err(), time.After(grace)
	if s.isReset(ended) {
		ended, patience = nil, nil // all is well, unless more commands follow
	}
	select {
	case err := <-result:
		if err != nil && !errors.Is(err, errQuit) {
			return err
		}
	case <-patience:
	case <-ctx.Done():
		return ctx.Err()
	}
	return ended
}

func (sc Script) finish(ctx context.Context, s *session) error {
	err := s.queue.Flush(ctx)
	if err == nil {
		wait := sc.Wait
		if s.lateOwed {
			wait = max(wait, lateAnswer)
		}
		err = s.sleep(ctx, wait)
	}
	if drained := s.drain(ctx); err == nil {
		err = drained
	}
	if down := s.conn.ShutdownErr(); err == nil && down != nil && !s.mayBeDown {
		return down // such as for a timer that was set in the past
	}
	return cmp.Or(err, s.display.err())
}
