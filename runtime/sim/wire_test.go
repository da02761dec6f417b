package sim_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/sim"
)

func TestBaudRateAndLatencyDelayBothDirections(t *testing.T) {
	bench(t, sim.Config{Wire: sim.Wire{Baud: 10000, Latency: 20 * time.Millisecond}}, func(t *testing.T, h *host) {
		h.write(h.block("debug_nop")) // a millisecond a byte: 6 there, and 5 back
		time.Sleep(51*time.Millisecond - 1)
		equalSlices(t, "just before", h.read())
		time.Sleep(time.Nanosecond)
		equalSlices(t, "on time", h.read(), "ack")
		equal(t, "clock of the command", h.Commands()[0].Clock, 26*64000)
	})
}

// pongs sends n numbered responses, one each millisecond, and returns what arrives.
func pongs(t *testing.T, w sim.Wire, n int) (got []string, counters sim.Counters) {
	t.Helper()
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		check(t, h.SetWire(w))
		for i := range n {
			check(t, h.Send(must(h.Binding().Parse(fmt.Sprintf("debug_result val=%d", i)))))
			time.Sleep(time.Millisecond)
		}
		time.Sleep(w.Jitter)
		got, counters = h.read(), h.Counters()
	})
	return got, counters
}

func TestFaultsKeepOrderAndRepeatFromTheirSeed(t *testing.T) {
	w := sim.Wire{Seed: 1, Jitter: 20 * time.Millisecond, Loss: 0.1, Corruption: 0.2, Duplication: 0.3}
	got, counters := pongs(t, w, 2000)
	last, repeats := -1, 0
	for _, s := range got {
		var n int
		if _, err := fmt.Sscanf(s, "debug_result val=%d", &n); err != nil {
			equal(t, "what is not a response", s, "damage")
			continue
		}
		if n < last {
			t.Fatalf("%d came after %d", n, last)
		} else if n == last {
			repeats++
		}
		last = n
	}
	for name, c := range map[string][2]int{
		"lost": {int(counters.Lost), 200}, "corrupted": {int(counters.Corrupted), 360}, "duplicated": {int(counters.Duplicated), 540}, "seen twice": {repeats, 410},
	} {
		if math.Abs(float64(c[0]-c[1])) > float64(c[1])/5 {
			t.Errorf("%s: %d, want about %d", name, c[0], c[1])
		}
	}
	if again, _ := pongs(t, w, 2000); !slices.Equal(got, again) {
		t.Error("the same seed gave other faults")
	}
	w.Seed++
	if other, _ := pongs(t, w, 2000); slices.Equal(got, other) {
		t.Error("another seed gave the same faults")
	}
}

func TestFaultsAlsoHitWhatTheHostSends(t *testing.T) {
	for name, c := range map[string]struct {
		wire sim.Wire
		want sim.Counters
	}{
		"loss":        {sim.Wire{Loss: 1}, sim.Counters{Lost: 1}},
		"corruption":  {sim.Wire{Corruption: 1}, sim.Counters{Corrupted: 2, Naks: 1}},
		"duplication": {sim.Wire{Duplication: 1}, sim.Counters{Duplicated: 3, Naks: 1, Commands: 1}},
	} {
		bench(t, sim.Config{Wire: c.wire}, func(t *testing.T, h *host) {
			h.write(h.block("debug_write order=0 addr=0 val=0"))
			h.bytes()
			equal(t, name, h.Counters(), c.want)
		})
	}
}

func TestDropLosesChosenBlocks(t *testing.T) {
	acks := func(b sim.Block) bool { return b.ToHost && len(b.Content) == 0 && b.Seq == 1 }
	bench(t, sim.Config{Wire: sim.Wire{Drop: acks}}, func(t *testing.T, h *host) {
		h.write(slices.Concat(h.block("get_clock"), h.block("get_clock")))
		equalSlices(t, "answers", h.read(), "clock clock=0", "clock clock=0", "ack")
	})
}

func TestDriftChangesTheRateAndNeverTheReading(t *testing.T) {
	bench(t, sim.Config{Wire: sim.Wire{Drift: 100}}, func(t *testing.T, h *host) {
		time.Sleep(time.Second)
		h.ask("get_clock", "clock clock=64006400")
		check(t, h.SetWire(sim.Wire{Drift: -50}))
		equal(t, "clock", h.Clock(), 64006400)
		time.Sleep(24 * time.Hour)
		equal(t, "clock", h.Clock(), 64006400+86400*63996800)
	})
}

func TestRandomRestartsComeAboutAsOftenAsAsked(t *testing.T) {
	bench(t, sim.Config{Wire: sim.Wire{Restart: time.Second}}, func(t *testing.T, h *host) {
		time.Sleep(100 * time.Second)
		check(t, h.SetWire(sim.Wire{}))
		n := strings.Count(strings.Join(h.read(), " "), "starting")
		time.Sleep(100 * time.Second)
		if n < 90 || n > 110 || h.Counters().Restarts != uint64(n) {
			t.Errorf("%d times starting and %d restarts, want about 100 of each", n, h.Counters().Restarts)
		}
	})
}

func TestImpossibleSettingsAreRefusedByName(t *testing.T) {
	for want, cfg := range map[string]sim.Config{
		"loss 5":            {Wire: sim.Wire{Loss: 5}},
		"corruption NaN":    {Wire: sim.Wire{Corruption: math.NaN()}},
		"latency -1s":       {Wire: sim.Wire{Latency: -time.Second}},
		"baud rate -1":      {Wire: sim.Wire{Baud: -1}},
		"drift -1e+06":      {Wire: sim.Wire{Drift: -1e6}},
		"restart 1ns":       {Wire: sim.Wire{Restart: 1}},
		"uptime -1ns":       {Uptime: -1},
		"move queue 65536":  {MoveQueue: 65536},
		"receive window 63": {ReceiveWindow: 63},
		"transmit buffer 1": {TransmitBuffer: 1},
	} {
		if _, err := sim.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New: %v, want an error about %s", err, want)
		}
	}
}

func TestACutLosesOneDirectionForATime(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		h.Cut(sim.ToMCU, time.Second)
		ping := h.block("debug_ping data=01")
		h.write(ping)
		h.Shutdown("Command request")
		h.expect("shutdown clock=0 static_string_id=Command request")
		time.Sleep(time.Second)
		h.Cut(sim.ToHost, time.Hour)
		h.write(ping)
		h.expect()
		equal(t, "commands that ran", h.Counters().Commands, 1)
		h.Cut(sim.BothWays, 0)
		h.ask("debug_ping data=02", `pong data=b'\x02'`)
	})
}

func TestWhatIsHeldArrivesLateAndInOrder(t *testing.T) {
	for way, ran := range map[sim.Direction]uint64{sim.ToMCU: 0, sim.ToHost: 2, sim.BothWays: 0} {
		bench(t, sim.Config{}, func(t *testing.T, h *host) {
			h.Hold(way, time.Second)
			h.run("debug_ping data=01", "debug_ping data=02")
			time.Sleep(time.Second - 1)
			h.expect()
			equal(t, "commands that ran", h.Counters().Commands, ran)
			time.Sleep(time.Nanosecond)
			h.expect(`pong data=b'\x01'`, `pong data=b'\x02'`)
		})
	}
}
