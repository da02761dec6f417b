package main

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// connect returns a board at the end of a serial line, with room for only two moves:
// sent all at once, the seven would overflow it.
func connect(t *testing.T) (*sim.MCU, *mcu.Conn) {
	t.Helper()
	board := sim.Start(t, sim.Config{MoveQueue: 2, Wire: sim.Wire{Baud: 250000, Latency: time.Millisecond, Drift: 50}})
	conn, err := mcu.Open(t.Context(), board.Connect())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return board, conn
}

func TestMoveEndsAtTheExactPosition(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, conn := connect(t)
		got, err := move(t.Context(), conn, time.Now().Add(250*time.Millisecond))
		if got != 700 || err != nil {
			t.Fatalf("move = %d, %v; want 700", got, err)
		}
		time.Sleep(time.Second)
		if steps, _ := board.Position(0); steps != 700 {
			t.Errorf("a second later the motor is at %d, want 700", steps)
		}
		moves, err := sim.Ran[klipper.QueueStep](board)
		if err != nil || len(moves) != 7 || moves[0].Add >= 0 || moves[6].Add <= 0 {
			t.Errorf("want seven moves that speed up and then slow down, got %v, %v", moves, err)
		}
	})
}

func TestMoveSentLateShutsTheMCUDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, conn := connect(t)
		time.Sleep(time.Second)
		_, err := move(t.Context(), conn, time.Now().Add(-50*time.Millisecond))
		var shutdown *mcu.ShutdownError
		if !errors.As(err, &shutdown) || shutdown.Reason != "Timer too close" {
			t.Errorf("move: %v; want a shutdown for Timer too close", err)
		}
		if steps, _ := board.Position(0); steps != 0 {
			t.Errorf("the motor took %d steps", steps)
		}
	})
}

func TestRunsWithNoHardware(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if err := run(t.Context(), ""); err != nil {
			t.Error(err)
		}
	})
}
