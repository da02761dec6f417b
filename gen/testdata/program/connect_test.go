// Package host is a user's program. The generator's tests copy it into a module of
// its own, beside the SDKs that it imports and their dictionaries.
package host

import (
	"os"
	"testing"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func dictionary(t *testing.T, file string) *parse.Dictionary {
	t.Helper()
	dict, err := parse.Parse(must(os.ReadFile(file)))
	check(t, err)
	return dict
}

func connect(t *testing.T, dict *parse.Dictionary) (*sim.MCU, *mcu.Conn) {
	t.Helper()
	board := sim.Start(t, sim.Config{Dictionary: dict})
	conn, err := mcu.Open(t.Context(), board.Connect())
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return board, conn
}
