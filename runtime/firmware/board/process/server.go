package process

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/kgen-project/kgen/internal/listen"
	"github.com/kgen-project/kgen/runtime/firmware"
)

// The watchdog restarts a firmware that has not fed it for this many checks in a row. It counts checks and not
// time, so that it does not restart a process that was suspended.
const (
	watchdogCheck  = 100 * time.Millisecond
	watchdogChecks = 5
)

// Main is a whole program. It serves the firmware at the address that is the program's
// argument, and prints where hosts find it. Its pins are wired to nothing. It ends at an interrupt.
func Main(newFirmware func(firmware.Board) *firmware.MCU) {
	if err := run(newFirmware, os.Args); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(2)
	}
}

func run(newFirmware func(firmware.Board) *firmware.MCU, args []string) error {
	if len(args) != 2 {
		return fmt.Errorf("usage: %s ADDRESS, which is %s", args[0], listen.Forms)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	s, err := Listen(args[1])
	if err != nil {
		return err
	}
	fmt.Println(s.Address())
	return s.Serve(ctx, newFirmware, new(memoryPins))
}

// A Server is a place at which hosts find a firmware, one after another.
type Server struct{ listener listen.Listener }

// Listen opens pty:PATH, unix:PATH or tcp://HOST:PORT. [Server.Serve] closes it.
func Listen(address string) (*Server, error) {
	listener, err := listen.Open(address)
	if err != nil {
		return nil, err
	}
	return &Server{listener}, nil
}

// Address returns the place as a host dials it.
func (s *Server) Address() string { return s.listener.Address() }

// Serve runs the firmware on these pins until ctx ends, and then shuts it down. The
// methods of the pins are called one at a time, and must not block.
//
// A handler's panic is logged, and shuts the MCU down. After a reset, a panic in a
// shutdown, or a handler that takes half a second, the firmware starts again. Whenever
// it ends, its outputs become inputs, as a chip's do.
func (s *Server) Serve(ctx context.Context, newFirmware func(firmware.Board) *firmware.MCU, pins firmware.Pins) error {
	ctx, stop := context.WithCancel(ctx)
	line := newLine(ctx.Done())
	listened := make(chan error, 1)
	go func() {
		defer stop()
		listened <- s.listener.Serve(ctx, line.connect)
	}()
	var err error
	for err == nil && ctx.Err() == nil {
		err = boot(newFirmware, newBoard(ctx, line, pins))
	}
	stop()
	return errors.Join(err, <-listened, s.listener.Close())
}

var errBoot = errors.New("the firmware hangs or panics while it boots")

// boot runs the firmware until it has to start again, or is switched off.
func boot(newFirmware func(firmware.Board) *firmware.MCU, b *board) error {
	defer b.unplug()
	booted, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		var m *firmware.MCU
		if !survives(func() { m = newFirmware(b) }) {
			return
		}
		close(booted)
		for !survives(m.Run) {
			if m.IsShutdown() || !survives(func() { m.Shutdown(firmware.ErrHandlerFailed) }) {
				return
			}
		}
		survives(func() { m.Shutdown(firmware.ErrEmergencyStop) }) // for its hooks; after a reset it does nothing
	}()
	b.watch(ended)
	select {
	case <-booted:
		return nil
	default:
		return errBoot
	}
}

// survives runs f, and reports whether it returned without a panic.
func survives(f func()) (ok bool) {
	defer func() {
		if why := recover(); why != nil {
			slog.Error("the firmware has panicked", "panic", why, "stack", string(debug.Stack()))
		}
	}()
	f()
	return true
}
