package firmware

// StatsSumsqBase divides the sum of squares in [Stats].
//
//kgen:constant
const StatsSumsqBase = 256

const (
	statsMilliseconds = 5000

	// The timer of the stats also counts the clock's wraps, and a fast clock cannot
	// look a whole period ahead. So it fires several times in each.
	turnsPerStats = 5
)

// load measures how busy the loop is, and reports it.
type load struct {
	stats   Stats
	timer   Timer
	turns   uint8
	started bool
}

func (l *load) start(m *MCU) {
	l.started, l.timer.at = true, m.Now().Add(m.Milliseconds(statsMilliseconds/turnsPerStats))
	l.resume(m)
}

// resume sets the timer again after all were cancelled.
func (l *load) resume(m *MCU) {
	if l.started {
		m.insert(&l.timer, l.timer.at, reporter{})
	}
}

// add counts a stretch in which the loop was busy.
func (l *load) add(busy Ticks) {
	s := &l.stats
	s.Count++
	s.Sum += uint32(busy)
	s.Sumsq += min(squareByBase(busy), ^s.Sumsq)
}

// squareByBase returns about d*d/StatsSumsqBase, or as much as fits.
func squareByBase(d Ticks) uint32 {
	if d < 1<<16 { // in bytes, which a small chip multiplies in hardware
		high, low := uint16(d>>8), uint16(uint8(d))
		return uint32(high*high)*StatsSumsqBase + 2*uint32(high*low)
	}
	root := uint32(min(d/16, 1<<16-1))
	return root * root
}

// reporter is the handler of the load's timer.
type reporter struct{}

func (reporter) OnTimer(m *MCU, t *Timer) error {
	l := &m.load
	m.Uptime()
	if l.turns++; l.turns == turnsPerStats {
		l.add(0) // the count must not be 0, since Klipper's host divides by it
		l.stats.Send(m)
		l.stats, l.turns = Stats{}, 0
	}
	return m.Repeat(t, m.Milliseconds(statsMilliseconds/turnsPerStats))
}
