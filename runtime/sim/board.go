package sim

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/board"
	"github.com/kgen-project/kgen/runtime/sim/internal/cable"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// newBoard returns the board, with Config.Firmware or else with the model of Klipper's.
func (m *MCU) newBoard() *board.Board {
	cfg := &m.cfg
	on := board.Config{
		Clock: m.clock, World: m.world, ToHost: &m.link.toHost, Binding: m.binding, MoveQueue: uint16(cfg.MoveQueue),
		ReceiveWindow: cfg.ReceiveWindow, TransmitBuffer: cfg.TransmitBuffer, OldTransmit: cfg.OldTransmit,
	}
	if cfg.Firmware != nil {
		on.WaitsForRoom = true
		on.OnPanic = func(err error) { m.panicked = cmp.Or(m.panicked, err) }
		on.Firmware = func(b *board.Board) *firmware.MCU { return m.booted(cfg.Firmware(b)) }
		return board.New(on)
	}
	build := klipper.NewBuild(klipper.Config{
		Binding: m.binding, Meanings: cfg.meanings(), Passive: cfg.Passive, OldTransmit: cfg.OldTransmit,
		Clock: m.clock, World: m.world, Host: modelHost{m.loop},
	})
	on.NaksAbandoned = !klipper.IsLinux(cfg.Dictionary)
	on.Firmware = func(b *board.Board) *firmware.MCU {
		m.model = build.Boot(b)
		return m.booted(m.model.Core())
	}
	return board.New(on)
}

// booted is given the firmware after each boot.
func (m *MCU) booted(core *firmware.MCU) *firmware.MCU {
	core.Wrap(func(own firmware.Dispatcher) firmware.Dispatcher {
		m.watcher = &watcher{Dispatcher: own, m: m, canShutDown: klipper.CanShutDown(m.cfg.Dictionary)}
		return m.watcher
	})
	if core.IsShutdown() {
		m.watcher.noteShutdown(core.ReasonID(), firmware.ErrHandlerFailed)
	}
	m.link.planRestart()
	return core
}

// dictionaryOf returns the dictionary of a firmware. The board is built from the dictionary, but a firmware must
// boot to give it. So the firmware first boots on a board that nothing is attached to.
func dictionaryOf(newFirmware func(firmware.Board) *firmware.MCU) (*parse.Dictionary, error) {
	like := DefaultDictionary()
	c := clock.New(time.Now(), frequencyOf(like))
	bare := board.New(board.Config{Clock: c, World: world.New(c, 0), ToHost: new(cable.Line), Binding: codec.Bind(like)})
	dict, err := parse.Parse([]byte(newFirmware(bare).Dictionary()))
	if err != nil {
		return nil, fmt.Errorf("the firmware's dictionary: %w", err)
	}
	return dict, nil
}

func frequencyOf(dict *parse.Dictionary) uint32 {
	hertz, _ := dict.Float("CLOCK_FREQ")
	if hertz < 1e3 || hertz > 2e9 { // absent, or nothing that a chip could have
		return 1e6
	}
	return uint32(hertz)
}

// Restart reboots the MCU with the wire left plugged in, as a watchdog would. It
// loses its configuration, its clock and its sequence number, and sends "starting".
// Handlers, devices and inputs stay.
func (m *MCU) Restart() {
	m.enter()
	defer m.leave()
	m.board.Reset()
}

// Stall keeps the MCU from running commands for a time, as if it were busy. Its
// timers go on, and what arrives meanwhile fills the receive window.
func (m *MCU) Stall(d time.Duration) {
	m.enter()
	defer m.leave()
	m.board.Stall(m.clock.Now() + min(d, maxDelay))
}

// Shutdown shuts the MCU down, as a fault in its firmware would. The host learns the
// reason if it is one of the dictionary's static strings, and else gets an id that
// has no name. Firmware that has no notion of a shutdown, such as Anchor, goes on.
func (m *MCU) Shutdown(why string) {
	m.enter()
	defer m.leave()
	if m.watcher.canShutDown {
		m.board.Core().Shutdown(firmware.Reason(why))
	}
}

// ShutdownReason reports whether the MCU is shut down, and why.
func (m *MCU) ShutdownReason() (why string, down bool) {
	m.enter()
	defer m.leave()
	if !m.board.Core().IsShutdown() {
		return "", false
	}
	return m.watcher.reason, true
}

// Send sends a response or an output line, of any SDK or untyped. From a handler it
// goes out before the command's ack, as the answer to a query does. Like any
// response, it can be lost to a full transmit buffer or to the wire.
func (m *MCU) Send(response codec.Message) error {
	if response == nil {
		return errors.New("no response to send")
	}
	content, err := response.Append(nil, m.binding)
	if err != nil {
		return err
	}
	msg, err := m.binding.Peek(content)
	if err != nil {
		return err
	}
	if msg.Kind == codec.Command {
		return fmt.Errorf("%q is a command, and the MCU sends only responses and output lines", msg.Name)
	}
	m.enter()
	defer m.leave()
	if m.closed {
		return errClosed
	}
	m.board.Core().Transmit(content)
	return nil
}
