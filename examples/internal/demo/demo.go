// Package demo lets the examples run with no hardware. A real program only needs
// the first lines of [Dialer].
package demo

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// UntilSignal returns a context that ends when the program is told to stop: by Ctrl-C, or by the SIGTERM
// of a service manager. The program can then turn its outputs off, so that no watchdog trips.
func UntilSignal() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	return ctx
}

// Dial connects to a board. It is what [mcu.Supervise] calls.
type Dial = func(context.Context) (*mcu.Conn, error)

// Dialer returns the way to the board at address. If that is empty, it starts a simulator
// with cfg that lasts until ctx ends, and calls each of prepare with it.
func Dialer(ctx context.Context, address string, cfg sim.Config, prepare ...func(*sim.MCU) error) (Dial, error) {
	if address != "" {
		return func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, address) }, nil
	}
	board, err := sim.New(cfg)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = board.Close() }) // it fails only for a log
	for _, p := range prepare {
		if err := p(board); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, board.Connect()) }, nil
}
