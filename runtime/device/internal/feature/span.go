package feature

import (
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// longestSpan is a little under half a wrap of the 32 bits in which firmware compares clocks.
const longestSpan = 15 << 27

// Span returns a duration that the firmware is to time, if it can. The name is the
// setting's, for the error.
func Span(conn *mcu.Conn, name string, d, least time.Duration) (mcu.Ticks, error) {
	clock := conn.Clock()
	most := clock.Duration(longestSpan).Truncate(100 * time.Millisecond)
	if most == 0 {
		return 0, Lacks(conn, "timing", "CLOCK_FREQ")
	}
	if d < least || d > most {
		return 0, fmt.Errorf("%s of %v: give from %v to %v, the longest that this MCU can time", name, d, least, most)
	}
	return clock.Span(d), nil
}

// Period returns the shortest span that repeats no more than this many times a second.
func Period(conn *mcu.Conn, hertz int64) mcu.Ticks {
	return (conn.Clock().Span(time.Second) + mcu.Ticks(hertz) - 1) / mcu.Ticks(hertz)
}

// Soon returns a time that a command makes if it leaves now, even if it is lost several times.
func Soon(conn *mcu.Conn) mcu.Instant {
	link := conn.Stats()
	return conn.Clock().In(safety.Notice(link.RTT, link.Timeout))
}
