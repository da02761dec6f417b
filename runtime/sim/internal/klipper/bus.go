package klipper

import (
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
)

const invalidSercom firmware.Reason = "Invalid SERCOM configuration"

// A sercomPin is a job for which one of a SAMD chip's serial units has been given a pin.
type sercomPin struct {
	bus uint32
	job string
}

var sercomCommands = []behaviour{{"set_sercom_pin bus sercom_pin_type pin", func(m *Model, c command) error {
	job, _ := c.Arg("sercom_pin_type")
	m.sercomPins = append(m.sercomPins, sercomPin{c.int("bus"), job.Name})
	return nil
}}}

// checkSercom fails if the firmware's buses need to be given pins, and this one lacks that for a job.
func (m *Model) checkSercom(bus uint32, jobs ...string) error {
	if m.dict.Lookup(parse.Command, "set_sercom_pin") == nil {
		return nil
	}
	for _, job := range jobs {
		if !slices.Contains(m.sercomPins, sercomPin{bus, job}) {
			return invalidSercom
		}
	}
	return nil
}

// hold keeps the main loop from the next block while a transfer takes these ticks. It returns false if
// that is too long for the watchdog: then the command never ends, and the board restarts.
func (m *Model) hold(ticks int64) bool {
	if ticks == 0 {
		return true
	}
	watchdog := m.Clock.Span(chip.Watchdog)
	if ticks < watchdog {
		busy := time.Duration(ticks) * chip.Watchdog / time.Duration(watchdog)
		m.board.Stall(max(m.board.StalledUntil(), m.Clock.Now()) + busy)
		return true
	}
	m.board.Hang(chip.Watchdog)
	return false
}
