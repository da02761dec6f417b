package cable

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/wire"
)

// tenBytes takes a millisecond at 100000 baud.
var tenBytes = wire.AppendBlock(nil, 3, []byte("hello"))

// drain returns when each packet arrives, in milliseconds, and what is left of them all.
func drain(l *Line) (times []int64, stream []byte) {
	for l.NextArrival() != clock.Never {
		times = append(times, l.NextArrival().Milliseconds())
		stream, _ = l.Arrive(stream, math.MaxInt)
	}
	return times, stream
}

func TestBlocksQueueForTheLineAndThenTakeItsLatency(t *testing.T) {
	l := Line{Faults: Faults{Baud: 100000, Latency: 5 * time.Millisecond}}
	l.SendStream(0, slices.Concat(tenBytes, tenBytes))
	if at := l.DrainedTo(10); at != time.Millisecond || l.InFlight() != 20 {
		t.Errorf("%d bytes are in flight, and ten are left at %v", l.InFlight(), at)
	}
	l.SendBlock(10*time.Millisecond, tenBytes)
	if times, stream := drain(&l); !slices.Equal(times, []int64{6, 7, 16}) || !bytes.Equal(stream, bytes.Repeat(tenBytes, 3)) {
		t.Errorf("%x arrived at %v", stream, times)
	}
}

func TestWhatWasHeldComesOutAtTheSpeedOfTheLine(t *testing.T) {
	l := Line{Faults: Faults{Baud: 100000}}
	l.Hold(time.Second)
	for _, sent := range []time.Duration{0, 500 * time.Millisecond, 2 * time.Second} {
		l.SendBlock(sent, tenBytes)
	}
	if times, _ := drain(&l); !slices.Equal(times, []int64{1001, 1002, 2001}) {
		t.Errorf("blocks arrived at %v", times)
	}
}

func TestDropSeesOnlyBlocksAndACutLosesEverything(t *testing.T) {
	var seen []string
	l := Line{Faults: Faults{Drop: func(seq uint8, content []byte) bool {
		seen = append(seen, fmt.Sprintf("%d:%s", seq, content))
		return true
	}}}
	sent := slices.Concat([]byte{wire.Sync}, tenBytes)
	l.Cut(time.Second)
	l.SendStream(0, sent)
	l.SendStream(time.Second, sent)
	if _, stream := drain(&l); len(stream) != 1 || l.Counts.Lost != 3 || !slices.Equal(seen, []string{"3:hello", "3:hello"}) {
		t.Errorf("%x arrived, %d packets were lost, and Drop saw %q", stream, l.Counts.Lost, seen)
	}
}
