package sim

import (
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// board is the firmware's memory, which a restart wipes.
type board struct {
	configuration

	down     bool
	reason   string
	reasonID uint32
	hung     bool // in a command that never ends

	statsTimer *timer
	blocks     uint32          // run since the last stats
	memory     map[uint32]byte // what debug_write wrote
	sercomPins []sercomPin     // what set_sercom_pin has set
}

// configuration is what a host sets up, and config_reset wipes.
type configuration struct {
	objects    []slot // by oid; nil until allocate_oids
	crc        uint32
	moveCount  int // zero until finalize_config
	movesInUse int
}

// takeMove takes a place in the move queue, which all steppers and outputs share.
func (b *board) takeMove() error {
	if b.movesInUse >= b.moveCount {
		return moveQueueOverflow
	}
	b.movesInUse++
	return nil
}

// Restart reboots the MCU with the wire left plugged in, as a watchdog would. It
// loses its configuration, its clock and its sequence number, and sends "starting".
// Handlers, devices and inputs stay.
func (m *MCU) Restart() {
	m.enter()
	defer m.leave()
	m.restart()
}

func (m *MCU) restart() {
	m.aborts++
	m.counters.Restarts++
	m.releaseMotors()
	for _, p := range m.pins {
		p.drive(0)
	}
	l := &m.link
	l.seq, l.nakked, l.stalledUntil = 0, false, 0
	l.received, l.scanner = l.received[:0], wire.Scanner{}
	for len(m.timers) > 0 {
		m.cancel(m.timers[0])
	}
	m.boot(0)
	m.planRestart()
}

func (m *MCU) boot(uptime time.Duration) {
	m.ticks = m.clock.span(uptime)
	m.clock.time, m.clock.ticks = m.now, m.ticks
	m.board = board{statsTimer: &timer{fire: m.sendStats}}
	m.schedule(m.board.statsTimer, m.ticks+m.clock.span(statsPeriod))
	m.respond("starting")
}

// resetConfig makes way for another configuration.
func (m *MCU) resetConfig() {
	m.releaseMotors()
	for i := 0; i < len(m.timers); {
		if t := m.timers[i]; t != m.board.statsTimer && t != &m.restartTimer {
			m.cancel(t)
			i = 0 // the heap has been reordered
		} else {
			i++
		}
	}
	m.board.configuration = configuration{}
	m.board.down, m.board.reason = false, ""
}

const statsPeriod = 5 * time.Second

// sendStats reports the load of a main loop that ran once for each block, and once
// more, for 10 µs each time.
func (m *MCU) sendStats() error {
	b := &m.board
	count, each := b.blocks+1, uint32(m.clock.span(10*time.Microsecond))
	base, _ := m.cfg.Dictionary.Int("STATS_SUMSQ_BASE")
	sumsq := int64(count) * int64(each) * int64(each) / max(base, 1)
	m.respond("stats", num("count", count), num("sum", count*each), num("sumsq", uint32(min(sumsq, 1<<32-1))))
	b.blocks = 0
	m.schedule(b.statsTimer, m.ticks+m.clock.span(statsPeriod))
	return nil
}
