package sim

import (
	"errors"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
)

// A watcher stands between the core and a firmware's own dispatcher. It records commands and
// shutdowns, and gives a test's handlers the first turn.
type watcher struct {
	firmware.Dispatcher
	m           *MCU
	canShutDown bool

	cmd     codec.Untyped
	refused bool   // a shutdown has kept the running command from running
	reason  string // of the latest shutdown
}

// Dispatch runs the next command of a block.
func (w *watcher) Dispatch(core *firmware.MCU, id int32, args *firmware.Args) error {
	if w.m.closed { // during an earlier command of the block
		args.Take(len(args.Encoded()))
		return nil
	}
	n, err := w.cmd.Decode(args.Encoded(), w.m.binding)
	if err != nil || w.cmd.Message.Kind != codec.Command {
		return w.Dispatcher.Dispatch(core, id, args) // which has its own words for that
	}
	ran := newRecord(w.m.clock.Ticks(), args.Encoded()[:n])
	test := w.m.handlers[w.cmd.Message]
	if core.IsShutdown() && !test.inShutdown {
		return w.dispatchInShutdown(core, id, args, &ran)
	}
	w.m.history.add(&ran, w.m.binding)

	before := w.m.board.Interruptions()
	interrupted := func() bool { return w.m.board.Interruptions() != before }
	if err = ErrUnhandled; test.run != nil {
		err = w.runHandler(test, args.Encoded()[:n])
	}
	switch {
	case interrupted():
	case errors.Is(err, ErrUnhandled):
		err = w.Dispatcher.Dispatch(core, id, args)
	default:
		if args.Take(n); err == nil && w.m.model != nil {
			w.m.model.Handled(w.cmd)
		}
	}
	if interrupted() || !w.canShutDown {
		return nil
	}
	return err
}

func (w *watcher) runHandler(test handler, encoded []byte) (err error) {
	w.m.outside(func() { err = test.run(w.cmd, encoded) })
	if err != nil && !errors.Is(err, ErrUnhandled) {
		return firmware.Reason(err.Error())
	}
	return err
}

// dispatchInShutdown records a command afterwards, since only the firmware knows whether it runs.
func (w *watcher) dispatchInShutdown(core *firmware.MCU, id int32, args *firmware.Args, ran *record) error {
	w.refused = false
	err := w.Dispatcher.Dispatch(core, id, args)
	if !w.refused {
		w.m.history.add(ran, w.m.binding)
	}
	return err
}

// Respond sends a response.
func (w *watcher) Respond(key firmware.Key, r *firmware.Reply) {
	w.refused = w.refused || key == klipper.RefusalKey
	w.Dispatcher.Respond(key, r)
}

// Halt is called at each shutdown.
func (w *watcher) Halt(core *firmware.MCU) {
	w.m.board.Interrupt()
	w.Dispatcher.Halt(core)
}

// ReasonID is called when the MCU shuts down, unless it is shut down already.
func (w *watcher) ReasonID(why error) uint16 {
	id := w.Dispatcher.ReasonID(why)
	w.noteShutdown(id, why)
	return id
}

// noteShutdown keeps the words that the host finds for an id, or else those of why.
func (w *watcher) noteShutdown(id uint16, why error) {
	w.reason = why.Error()
	if reasons := w.m.cfg.Dictionary.Enumeration(parse.StaticStrings); reasons != nil {
		if words, ok := reasons.NameOf(uint32(id)); ok {
			w.reason = words
		}
	}
	if notify, text := w.m.cfg.OnShutdown, w.reason; notify != nil && w.canShutDown {
		w.m.later(func() { notify(text) })
	}
}
