package sim

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/wire"
)

// Config describes a simulator. The zero value is the built-in board on a perfect wire.
type Config struct {
	// Dictionary is that of the firmware to simulate. Nil means the built-in board, [DefaultDictionary], which
	// then declares the baud rate of Wire, if there is one, as SERIAL_BAUD.
	Dictionary *parse.Dictionary
	// Firmware, in place of a Dictionary, is the NewFirmware that "kgen firmware" writes. Its real
	// handlers and timers then run behind the simulator's wire and pins. They take no time, unless
	// they wait for the MCU's clock, and must not block or call the simulator. A panic in one is a
	// shutdown, and an error of [MCU.Close].
	// Firmware is called at each boot, and once before that for its dictionary.
	Firmware func(firmware.Board) *firmware.MCU
	// Meanings says what a vendor's commands mean, by name. Each entry replaces what the simulator knows of that
	// command.
	Meanings map[string]Meaning
	// Wire is the speed and the faults to start with.
	Wire Wire
	// Uptime is how long the MCU has already run, to bring a wrap of its clock near.
	Uptime time.Duration
	// MoveQueue is how many steps and output changes can wait. Zero means 1024.
	MoveQueue int
	// Passive makes a board that accepts any values in any order, for a test that only
	// looks at what was sent. It has no oids, pins or steppers, and its built-in
	// behaviours never shut it down: emergency_stop and reset are only recorded. Its
	// link, clock, handlers and answers to identify, ping and get_config are as usual.
	Passive bool

	// ReceiveWindow is how many received bytes can wait to be run; more are lost.
	// Zero means the dictionary's RECEIVE_WINDOW. Without that, or if negative,
	// nothing is lost and the host's writes wait, as on USB.
	ReceiveWindow int
	// TransmitBuffer is how many bytes can wait for a wire that has a baud rate.
	// What does not fit counts in [Counters]. Zero means 96 for the dictionary of
	// a UART and 192 for others. Negative means no limit.
	TransmitBuffer int
	// OldTransmit applies the older rules for sending to any dictionary. The dictionaries of Kalico, and of
	// Klipper from before May 2026, always get them. Under those rules a response needs room for its longest form,
	// which is 64 bytes if it has a buffer. A buffer that is too long for a block is cut short rather than
	// dropped. No ack overruns the transmit buffer, and on CAN that buffer has 96 bytes.
	OldTransmit bool

	// History is how many of the latest commands are kept for [MCU.Commands] and
	// [Ran], and how many changes for each [Pin]. Zero means 131072, negative none.
	History int
	// Log gets each command as a line of text, just before it runs. Commands that
	// a shutdown refuses or swallows do not run. Log must not call the simulator.
	Log io.Writer
	// OnShutdown, if set, is called with the reason when the MCU shuts down. It runs as
	// a handler does.
	OnShutdown func(why string)
}

func (c *Config) dictionary() (*parse.Dictionary, error) {
	switch {
	case c.Firmware != nil && c.Dictionary != nil:
		return nil, errors.New("a Firmware has its own dictionary; leave out Dictionary")
	case c.Firmware != nil && c.Passive:
		return nil, errors.New("a Firmware runs its own handlers, so it cannot be Passive; give its firmware.dict as the Dictionary instead")
	case c.Firmware != nil:
		return dictionaryOf(c.Firmware)
	case c.Dictionary != nil:
		return c.Dictionary, nil
	}
	return builtFor(c.Wire), nil
}

// resolve checks c, and returns it with its defaults filled in.
func (c Config) resolve() (Config, error) {
	dict, err := c.dictionary()
	if err != nil {
		return c, err
	}
	c.Dictionary = dict
	switch {
	case dict.Lookup(parse.Command, "identify") == nil || dict.Lookup(parse.Response, "identify_response") == nil:
		return c, errors.New("the dictionary gives another message the id of identify (1) or of identify_response (0), " +
			"so no host could connect")
	case c.Uptime < 0 || c.Uptime > maxDelay:
		return c, fmt.Errorf("uptime %v is not between 0 and %v", c.Uptime, maxDelay)
	case c.MoveQueue < 0 || c.MoveQueue > math.MaxUint16:
		return c, fmt.Errorf("move queue %d is not between 1 and %d", c.MoveQueue, math.MaxUint16)
	case c.ReceiveWindow > 0 && c.ReceiveWindow < wire.MaxBlock:
		return c, fmt.Errorf("receive window %d cannot hold a block; make it at least %d", c.ReceiveWindow, wire.MaxBlock)
	case c.TransmitBuffer > 0 && c.TransmitBuffer < wire.MaxBlock:
		return c, fmt.Errorf("transmit buffer %d cannot hold a block; make it at least %d", c.TransmitBuffer, wire.MaxBlock)
	}
	c.OldTransmit = c.OldTransmit || c.Firmware == nil && catalog.HasOldTransmit(dict, dict.App, dict.Version)
	window, _ := dict.Int("RECEIVE_WINDOW")
	c.ReceiveWindow = cmp.Or(c.ReceiveWindow, int(min(max(window, 0), math.MaxInt32)), -1)
	c.TransmitBuffer = cmp.Or(c.TransmitBuffer, catalog.TransmitBuffer(dict, c.OldTransmit))
	c.MoveQueue = cmp.Or(c.MoveQueue, 1024)
	c.History = cmp.Or(c.History, 1<<17)
	return c, errors.Join(c.Wire.check(), checkMeanings(dict, c.Meanings))
}
