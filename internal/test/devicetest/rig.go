package devicetest

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A Rig is a simulator and a connection to it.
type Rig struct {
	*testing.T
	Ctx   context.Context
	Board *sim.MCU
	Conn  *mcu.Conn
}

// Virtual runs a test in virtual time. The board has all devices, unless config gives a dictionary.
func Virtual(t *testing.T, config sim.Config, test func(r *Rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Minute) // a connection keeps virtual time going
		defer cancel()
		r := &Rig{T: t, Ctx: ctx}
		r.Board, r.Conn = Simulate(t, config)
		test(r)
	})
}

// Must returns v, and panics at an error.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// OK ends the test at an error.
func (r *Rig) OK(err error) {
	r.Helper()
	r.Is(err, nil)
}

// Is ends the test unless err is want.
func (r *Rig) Is(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got the error %v, want %v", err, want)
	}
}

// Says fails the test unless err has this text in it.
func (r *Rig) Says(err error, text string) {
	r.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		r.Errorf("got the error %v, want one with %q", err, text)
	}
}

// ShutDown fails the test unless err is a shutdown for this reason.
func (r *Rig) ShutDown(err error, reason string) {
	r.Helper()
	if shutdown, ok := errors.AsType[*mcu.ShutdownError](err); !ok || !strings.Contains(shutdown.Reason, reason) {
		r.Errorf("got the error %v, want a shutdown for %q", err, reason)
	}
}

// Running ends the test if the board has shut down.
func (r *Rig) Running() {
	r.Helper()
	if why, down := r.Board.ShutdownReason(); down {
		r.Fatalf("the board shut down: %s", why)
	}
}

// Apply configures the board.
func (r *Rig) Apply() {
	r.Helper()
	Apply(r.T, r.Conn)
}

// NextHost drops the connection with no warning, and makes another.
func (r *Rig) NextHost() {
	r.Helper()
	r.Conn.Close()
	r.Conn = Connect(r.T, r.Board)
}

// Pin returns a pin of the board, by a name that may have prefixes.
func (r *Rig) Pin(name string) *sim.Pin { return Must(r.Board.Pin(strings.TrimLeft(name, "^~!"))) }

// Ran returns the commands that the board has run whose text begins with prefix.
func (r *Rig) Ran(prefix string) (texts []string) {
	for _, command := range r.Board.Commands() {
		if text := command.String(); strings.HasPrefix(text, prefix) {
			texts = append(texts, text)
		}
	}
	return texts
}
