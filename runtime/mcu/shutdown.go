package mcu

import (
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/fanout"
	"github.com/kgen-project/kgen/runtime/internal/halt"
)

// A ShutdownError says that the MCU is shut down: it has put its outputs in their
// safe state, and refuses most commands until clear_shutdown or a reset.
type ShutdownError struct {
	// Reason is the firmware's, such as "Timer too close". It is empty if the MCU
	// has not told this connection.
	Reason string
	// Clock is the MCU's time when it shut down, or 0 if that is unknown.
	Clock Instant
	// Commands is how many commands may not have run because of it. Only Flush sets it.
	Commands int

	sent string // a line for each of the last commands; a slice would make the type incomparable
}

func shutdownError(s *halt.Shutdown) *ShutdownError {
	return &ShutdownError{Reason: s.Reason, Clock: Instant(s.Clock), sent: strings.Join(s.LastCommands, "\n")}
}

// LastCommands returns the last eight commands of the program's that had reached the
// MCU when it told of the shutdown, oldest first and in the protocol's text form.
func (e *ShutdownError) LastCommands() []string {
	if e.sent == "" {
		return nil
	}
	return strings.Split(e.sent, "\n")
}

// Error names the reason in its first line. More lines say what to look at, for the common
// reasons, and list the last commands.
func (e *ShutdownError) Error() string {
	text := "the MCU is shut down"
	if e.Reason != "" {
		text += ": " + printable.String(e.Reason)
	}
	if e.Commands > 0 {
		text += fmt.Sprintf(" (%s may not have run)", phrase.Count(e.Commands, "command"))
	}
	if advice := catalog.Advice(e.Reason); advice != "" {
		text += "\n" + advice
	}
	if e.sent != "" {
		text += "\nThe last commands sent:\n  " + strings.Join(e.LastCommands(), "\n  ")
	}
	return text
}

// ShutdownErr returns a [*ShutdownError] if the MCU is known to be shut down, and
// otherwise nil.
func (c *Conn) ShutdownErr() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.traffic.halt.Known(); s != nil {
		return shutdownError(s)
	}
	return nil
}

// OnShutdown calls handler when the MCU shuts down. Unlike an SDK's method of that
// name, which follows the response, it also does when that response was lost, and
// then once more if the reason turns up. If the MCU is shut down already, the first
// call comes at once. The rules of [On] apply.
func (c *Conn) OnShutdown(handler func(*ShutdownError)) (stop func(), err error) {
	if handler == nil {
		return nil, errNilHandler
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, c.err
	}
	hub := &c.subscribers.shutdowns
	s := hub.Subscribe(fanout.Filter{AnyTopic: true}, func(e *ShutdownError, _ uint64) { handler(new(*e)) })
	if known := c.traffic.halt.Known(); known != nil {
		s.Send(shutdownError(known))
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		hub.Unsubscribe(s)
	}, nil
}

// shutdownFlag reads a response that may say whether the MCU is shut down.
func shutdownFlag(u *codec.Untyped) (down, ok bool) {
	for _, param := range catalog.ShutdownFlags {
		if arg, ok := u.Arg(param); ok {
			return arg.Int != 0, true
		}
	}
	return false, false
}
