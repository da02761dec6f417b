package mcu_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestStartUpCommandsAreInTimeOnAnyLink(t *testing.T) {
	for _, line := range []sim.Wire{
		{}, {Latency: 100 * time.Millisecond}, {Latency: 400 * time.Millisecond}, {Baud: 1691}, {Baud: 1940}, {Baud: 2200},
		{Baud: 2400}, {Baud: 2600}, {Baud: 3605}, {Baud: 250000, Loss: 0.05, Seed: 1},
	} {
		virtual(t, sim.Config{Wire: line}, func(r *rig) {
			const sensors = 40
			config := r.conn.Config()
			for i := range sensors {
				oid := analogOID(config.NewOID())
				config.Add(klipper.ConfigAnalogIn{OID: oid, Pin: klipper.Pin(fmt.Sprintf("P%c%d", 'A'+i/16, i%16))})
				config.AddInitFunc(func(start mcu.Instant) codec.Message {
					return klipper.QueryAnalogIn{
						OID: oid, Clock: start, SampleCount: 1, RestTicks: 1 << 30, BytesPerReport: 2, MaxValue: 4095,
					}
				})
			}
			time.Sleep(10 * time.Second) // the program is slow too
			_, err := config.Apply(r.ctx)
			if started := len(r.ran("query_analog_in")); err != nil || started != sensors {
				r.Errorf("%+v: %d sensors were started: %v", line, started, err)
			}
		})
	}
}

func TestStartUpCommandsKeepTheirOrderAndRunAtEveryStart(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.acceptMarks()
		config := r.conn.Config()
		config.NewOID()
		timed := func(n uint32) { config.AddInitFunc(func(mcu.Instant) codec.Message { return mark(n) }) }
		config.AddInit(mark(0))
		timed(1)
		config.AddInit(mark(2), mark(3))
		timed(4)
		timed(5)
		for range 2 {
			_, err := config.Apply(r.ctx)
			r.ok(err)
		}
		r.wantMarks(slices.Repeat(upTo(6), 2)...)
	})
}

func TestStartUpCommandsAreCheckedBeforeAnythingIsSent(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		config := r.conn.Config()
		config.AddInitFunc(nil)
		config.AddInitFunc(func(mcu.Instant) codec.Message { return klipper.QueryAnalogIn{OID: analogOID(7)} })
		config.AddInitFunc(func(mcu.Instant) codec.Message { return klipper.SetDigitalOut{Pin: "PZ1"} })
		_, err := config.Apply(r.ctx)
		for _, want := range []string{"is nil", "oid=7", "PZ1"} {
			if !strings.Contains(fmt.Sprint(err), want) {
				r.Errorf("the error lacks %q: %v", want, err)
			}
		}
		r.wantRan()
	})
}

func TestOnlyObjectsFromBeforeApplyAreApplied(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		config := r.conn.Config()
		early := mcu.ObjectOf(config.NewOID())
		before := config.Applied(early)
		_, err := config.Apply(r.ctx)
		r.ok(err)
		late := mcu.ObjectOf(config.NewOID())
		got := []bool{before, config.Applied(early), config.Applied(late), config.Applied(mcu.Object{})}
		if want := []bool{false, true, false, false}; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
