package mcu_test

import (
	"errors"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// hourOldClock is that of a board which has run at 64 MHz for an hour.
func hourOldClock(t *testing.T) mcu.Clock {
	t.Helper()
	conn, err := mcu.Open(t.Context(), sim.Start(t, sim.Config{Uptime: time.Hour}).Connect())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn.Clock()
}

func TestASpanIsZeroOnlyForNoTimeAndNeverWraps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock := hourOldClock(t)
		for d, want := range map[time.Duration]mcu.Ticks{
			0: 0, 1: 1, -1: -1, 40: 3, -time.Second: -64e6, time.Hour: 230_400e6,
		} {
			if got := clock.Span(d); got != want {
				t.Errorf("%v is %d ticks, want %d", d, got, want)
			}
		}
		if got := clock.Span(math.MaxInt64); got <= math.MaxUint32 {
			t.Errorf("the longest duration is %d ticks", got)
		}
		if got := clock.Duration(96e6); got != 1500*time.Millisecond {
			t.Errorf("96 million ticks last %v", got)
		}
	})
}

func TestInstantsAddSubtractAndConvertToHostTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock := hourOldClock(t)
		now := clock.In(0)
		if off := clock.Duration(now.Sub(230_400e6)); off < 0 || off > time.Second {
			t.Errorf("an hour after the start, the clock reads %d", now)
		}
		if span := now.Sub(clock.In(time.Second)); span > -63_999_000 || span < -64_001_000 {
			t.Errorf("now is %d ticks after a second from now", span)
		}
		if ago := time.Since(now.Add(-128e6).Time(clock)); ago.Round(time.Millisecond) != 2*time.Second {
			t.Errorf("128 million ticks ago is %v ago", ago)
		}
		if at := mcu.Instant(0).Time(clock); !at.IsZero() {
			t.Errorf("the zero instant is %v", at)
		}
	})
}

func TestAClockThatWasConvertedAfterAWrapIsAnError(t *testing.T) {
	for name, c := range map[string]struct {
		uptime, connected time.Duration
		refused, tooLate  bool
	}{
		"before the first wrap":     {uptime: time.Minute},
		"just after it":             {uptime: 68 * time.Second, refused: true},
		"an hour after it":          {uptime: time.Hour, refused: true},
		"connected since before it": {connected: 10 * time.Minute, refused: true, tooLate: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			conn, err := mcu.Open(t.Context(), sim.Start(t, sim.Config{Uptime: c.uptime, Passive: true}).Connect())
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			time.Sleep(c.connected)
			low := uint32(conn.Clock().In(time.Second))
			update := klipper.QueueDigitalOut{OID: klipper.DigitalOut(mcu.ObjectOf(0)), Clock: mcu.Instant(low)}
			err = conn.Send(t.Context(), update)
			_, isValue := errors.AsType[*codec.ValueError](err)
			if (err != nil) != c.refused || errors.Is(err, mcu.ErrTooLate) != c.tooLate ||
				c.refused && (!isValue || !strings.Contains(err.Error(), "Clock.Extend")) {
				t.Errorf("%s: got %v", name, err)
			}
			update.Clock = conn.Clock().Extend(low)
			if err := conn.Send(t.Context(), update); err != nil {
				t.Errorf("%s: the extended clock gave %v", name, err)
			}
		})
	}
}
