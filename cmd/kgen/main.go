// Kgen turns a Klipper data dictionary into a typed Go SDK, and is a bench tool
// for the boards that run such firmware.
//
//	kgen generate --package sdk --out sdk klipper.dict
//	kgen describe firmware.bin
//	kgen console /dev/serial/by-id/usb-Klipper_stm32f446xx-if00
//
// Run "kgen help" for all commands. The exit code is 0 if all is well, 1 for
// findings, such as a breaking change, and 2 if kgen could not do the job.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/scaffold"
	"github.com/kgen-project/kgen/internal/printable"
)

const (
	exitOK       = 0
	exitFindings = 1
	exitFailure  = 2
)

// errFindings makes a command exit with 1. Returned as it is, it prints nothing,
// since the command has reported what it found. See also [findings].
var errFindings = errors.New("findings")

var errInterrupted = errors.New("interrupted")

// findings is an error that is printed as any other, but exits with 1.
type findings struct{ error }

func (f findings) Unwrap() []error { return []error{f.error, errFindings} }

func main() {
	// Unless SIGPIPE is caught, a write to a closed pipe kills the process before it
	// can release a port or restore the terminal.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		endings = append(endings, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), endings...)
	// A second signal kills, unless it comes at once: timeout(1) sends each of its signals twice.
	context.AfterFunc(ctx, func() { time.AfterFunc(200*time.Millisecond, stop) })

	cmd, err := newRootCommand().ExecuteContextC(ctx)
	if err == nil {
		err = unknownHelpTopic(cmd)
	}
	if err != nil && ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx))) {
		err = errInterrupted
	}
	os.Exit(conclude(os.Stderr, cmd.CommandPath(), err))
}

// conclude prints a command's error, and returns the exit code for it.
func conclude(stderr io.Writer, command string, err error) int {
	switch {
	case err == nil:
		return exitOK
	case err == errFindings: //nolint:errorlint // only the bare error has nothing to say
		return exitFindings
	case outputClosed(err):
		return exitFailure
	}
	lines := strings.Split(strings.TrimRight(scaffold.CorrectAdvice(err.Error()), "\n"), "\n")
	for i, line := range lines {
		lines[i] = printable.String(strings.ReplaceAll(line, "\t", "  "))
	}
	_, _ = fmt.Fprintf(stderr, "%s: %s\n", command, strings.Join(lines, "\n"))
	if errors.As(err, new(usageError)) {
		_, _ = fmt.Fprintf(stderr, "Run \"%s --help\" for usage.\n", command)
	}
	if errors.Is(err, errFindings) {
		return exitFindings
	}
	return exitFailure
}

// outputClosed reports whether err is from writing to a standard output that its
// reader has left, as in "kgen decode capture.bin | head". That needs no message.
func outputClosed(err error) bool {
	var failed *fs.PathError
	if !errors.As(err, &failed) || failed.Op != "write" || failed.Path != os.Stdout.Name() {
		return false
	}
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // on Windows
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
