package timer

import (
	"math"
	"testing"
	"time"
)

func each(t *testing.T, test func(*testing.T, Timer)) {
	for name, newTimer := range map[string]func() Timer{"Go's": OfGo, "the kernel's": OfKernel} {
		t.Run(name, func(t *testing.T) { test(t, newTimer()) })
	}
}

func TestATimerExpiresAtItsLatestSetting(t *testing.T) {
	each(t, func(t *testing.T, timer Timer) {
		defer timer.Close()
		for _, d := range []time.Duration{-time.Second, 0, 3 * time.Millisecond} {
			start := time.Now()
			timer.Set(math.MaxInt64)
			timer.Set(d)
			if expired, took := timer.Wait(), time.Since(start); !expired || took < d {
				t.Errorf("set to %v, Wait returned %v after %v", d, expired, took)
			}
		}
	})
}

func TestClosingATimerEndsItsRinging(t *testing.T) {
	each(t, func(t *testing.T, timer Timer) {
		rings := 0
		timer.Set(0)
		Ring(timer, func() {
			rings++
			timer.Set(time.Hour)
			go timer.Close()
		})
		if timer.Set(time.Hour); rings != 1 {
			t.Errorf("it rang %d times", rings)
		}
	})
}
