package main

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/mcu"
)

func TestTheToolheadStopsWhileTheMainBoardIsUnplugged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		var out strings.Builder
		err := mcu.SuperviseAll(ctx, devicetest.Must(dialers(ctx, nil, &out)), run, mcu.WithSupervisorLogger(nil))
		time.Sleep(time.Minute)
		want := regexp.MustCompile(`^warming up: the toolhead is stopped: false, with its heater at 1; 0 steps fed
the main board is unplugged: the toolhead is stopped: true, with its heater at 0; 0 steps fed
it is back: the toolhead is stopped: false, with its heater at [01]; \d{3,} steps fed
$`)
		if !errors.Is(err, context.DeadlineExceeded) || !want.MatchString(out.String()) {
			t.Errorf("got %v, after:\n%s", err, &out)
		}
	})
}

func TestAFailedSensorStopsTheFeederAndAnEndLeavesBothBoardsFit(t *testing.T) {
	for _, fails := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			b := devicetest.Must(newBench())
			defer func() { _, _ = b.mainBoard.Close(), b.toolhead.Close() }()
			b.sensor.SetFraction(hot + 0.01)
			if fails {
				time.AfterFunc(2*time.Second, func() { b.sensor.SetFraction(1) })
			}
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
			defer cancel()
			err := mcu.SuperviseAll(ctx, b.dials(), run, mcu.WithSupervisorLogger(nil))
			fed := b.feeder.Position()
			time.Sleep(time.Minute)
			_, mainDown := b.mainBoard.ShutdownReason()
			_, toolheadDown := b.toolhead.ShutdownReason()
			if errors.As(err, new(*mcu.ShutdownError)) != fails || mainDown != fails || toolheadDown != fails {
				t.Errorf("got %v; shut down: %v and %v", err, mainDown, toolheadDown)
			}
			if b.heater.Level() != 0 || fed == 0 || b.feeder.Position() != fed {
				t.Errorf("the heater is at %v, and the feeder went from %d to %d", b.heater.Level(), fed, b.feeder.Position())
			}
		})
	}
}
