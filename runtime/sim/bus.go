package sim

import (
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/parse"
)

const invalidSercom reason = "Invalid SERCOM configuration"

// A sercomPin is a job for which one of a SAMD chip's serial units has been given a pin.
type sercomPin struct {
	bus uint32
	job string
}

var sercomCommands = []behaviour{{"set_sercom_pin bus sercom_pin_type pin", func(m *MCU, c command) error {
	job, _ := c.Arg("sercom_pin_type")
	m.board.sercomPins = append(m.board.sercomPins, sercomPin{c.int("bus"), job.Name})
	return nil
}}}

// checkSercom fails if the firmware's buses need to be given pins, and this one lacks that for a job.
func (m *MCU) checkSercom(bus uint32, jobs ...string) error {
	if m.cfg.Dictionary.Lookup(parse.Command, "set_sercom_pin") == nil {
		return nil
	}
	for _, job := range jobs {
		if !slices.Contains(m.board.sercomPins, sercomPin{bus, job}) {
			return invalidSercom
		}
	}
	return nil
}

// hold keeps the main loop from the next block while a transfer takes these ticks. It returns false if
// that is too long for the watchdog: then the command never ends, and the board restarts.
func (m *MCU) hold(ticks int64) bool {
	if ticks == 0 {
		return true
	}
	watchdog := m.clock.span(chip.Watchdog)
	if ticks < watchdog {
		busy := time.Duration(ticks) * chip.Watchdog / time.Duration(watchdog)
		m.link.stalledUntil = max(m.link.stalledUntil, m.now) + busy
		return true
	}
	m.aborts++
	m.board.hung = true
	m.link.stalledUntil = m.now + 2*chip.Watchdog
	m.schedule(&timer{fire: func() error {
		m.restart()
		return nil
	}}, m.ticks+watchdog)
	return false
}
