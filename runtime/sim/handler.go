package sim

import (
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
)

// ErrUnhandled is what a handler returns to leave its command to the built-in
// behaviour, which then runs as if there were no handler.
var ErrUnhandled = errors.New("the handler left the command to the built-in behaviour")

// Handle makes handle the behaviour of T, a command of any SDK, in place of the
// built-in one or an earlier handler. A nil handler restores the built-in one. Handle
// fails if T does not fit the served dictionary.
//
// Handlers run one at a time, in the order of the commands, and may call the
// simulator. One that takes time keeps the MCU busy. Buffers are valid during the
// call. A handler's error, unless it is [ErrUnhandled], shuts the MCU down with that
// text as the reason, as [MCU.Shutdown] does. If T's SDK says that it runs in a
// shutdown, so does the handler.
func Handle[T codec.Message, P codec.Decoder[T]](m *MCU, handle func(T) error) error {
	msg, err := resolveCommand[T](m)
	if err != nil {
		return err
	}
	if handle == nil {
		m.setHandler(msg, handler{})
		return nil
	}
	cmd := P(new(T))
	m.setHandler(msg, handler{inShutdown: (*cmd).Declaration().InShutdown, run: func(_ codec.Untyped, encoded []byte) error {
		if _, err := cmd.Decode(encoded, m.binding); err != nil {
			return firmware.ErrCutShort // a value that its declared type cannot hold
		}
		return handle(*cmd)
	}})
	return nil
}

// HandleUntyped is [Handle] for the command with this name, with no generated code.
// Clone the command to keep it beyond the call.
func (m *MCU) HandleUntyped(name string, handle func(codec.Untyped) error) error {
	msg, err := findMessage(m.cfg.Dictionary, codec.Command, name)
	switch {
	case err != nil:
		return err
	case handle == nil:
		m.setHandler(msg, handler{})
	default:
		m.setHandler(msg, handler{run: func(cmd codec.Untyped, _ []byte) error { return handle(cmd) }})
	}
	return nil
}

// A handler is what a test has put in the place of a command's behaviour.
type handler struct {
	run        func(cmd codec.Untyped, encoded []byte) error
	inShutdown bool
}

func (m *MCU) setHandler(msg *parse.Message, h handler) {
	h.inShutdown = h.inShutdown || h.run != nil && klipper.MeaningOf(m.cfg.Dictionary, msg, m.cfg.meanings()).InShutdown
	m.enter()
	defer m.leave()
	m.handlers[msg] = h
}

func resolveCommand[T codec.Message](m *MCU) (*parse.Message, error) {
	var zero T
	msg, err := m.binding.Resolve(zero.Declaration())
	if err == nil && msg.Kind != codec.Command {
		return nil, fmt.Errorf("%q is not a command, so the MCU never runs it; to send it, use Send", msg.Name)
	}
	return msg, err
}
