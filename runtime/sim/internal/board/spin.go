package board

import (
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

// The simulation's clock stands still while firmware runs, so a handler that waits for it would
// never end. After this many readings in a row, each further one takes a microsecond.
const (
	freeReadings = 10_000
	readingTime  = time.Microsecond
)

// A spin is the time that a handler has spent waiting for the clock. The board does nothing
// else until the simulation has caught up with it.
type spin struct {
	readings int   // since the firmware was last called
	until    int64 // the firmware's clock, if that is ahead of the simulation's
	watched  bool  // the watchdog can end this call
}

// watchdogBite is the panic that ends a handler which has spun for too long.
type watchdogBite struct{}

func (s *spin) read(c *clock.Clock) int64 {
	s.until = max(s.until, c.Ticks())
	if s.readings++; s.readings > freeReadings {
		s.until += max(c.Span(readingTime), 1)
		if s.watched && s.until-c.Ticks() > c.Span(chip.Watchdog) {
			panic(watchdogBite{})
		}
	}
	return s.until
}
