// Package demo lets the examples run with no hardware. A real program only needs
// mcu.Dial.
package demo

import (
	"context"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// Connect dials address or, if that is empty, starts a simulator with cfg that
// lasts as long as the connection. It calls each of prepare with that simulator.
func Connect(ctx context.Context, address string, cfg sim.Config, prepare ...func(*sim.MCU) error) (*mcu.Conn, error) {
	if address != "" {
		return mcu.Dial(ctx, address)
	}
	board, err := sim.New(cfg)
	if err != nil {
		return nil, err
	}
	conn, err := open(ctx, board, prepare)
	go func() {
		if err == nil {
			<-conn.Done()
		}
		_ = board.Close() // it fails only for a log
	}()
	return conn, err
}

func open(ctx context.Context, board *sim.MCU, prepare []func(*sim.MCU) error) (*mcu.Conn, error) {
	for _, p := range prepare {
		if err := p(board); err != nil {
			return nil, err
		}
	}
	return mcu.Open(ctx, board.Connect())
}
