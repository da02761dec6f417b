package mcu_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"
	"weak"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var machineFaults = flag.Int("machine-faults", 100, "how many faults the machine of three boards meets in each series")

// strike brings one fault on one board, and returns how long that lasts.
func (p *plant) strike(random *rand.Rand) time.Duration {
	m := p.boards[random.IntN(len(p.boards))]
	lasts := time.Duration(random.Int64N(int64(3 * time.Second)))
	way := []sim.Direction{sim.ToMCU, sim.ToHost, sim.BothWays}[random.IntN(3)]
	switch random.IntN(5) {
	case 0:
		m.Restart()
	case 1:
		m.unplug()
		time.AfterFunc(lasts, func() { m.unplugged.Store(false) })
	case 2:
		m.Cut(way, lasts)
	case 3:
		m.Hold(way, lasts)
	default:
		m.Stall(lasts)
	}
	return lasts
}

func TestAMachineSurvivesItsFaultsButNotItsSensor(t *testing.T) {
	for seed := range *superviseSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			inPlant(t, threeClocks(t), func(p *plant) { p.survive(rand.New(rand.NewPCG(seed, 2))) })
		})
	}
}

func (p *plant) survive(random *rand.Rand) {
	var running atomic.Bool
	var conns []weak.Pointer[mcu.Conn]
	p.start(func(ctx context.Context, all []*mcu.Conn) error {
		if running.Swap(true) {
			p.Error("two runs overlap")
		}
		defer running.Store(false)
		for _, conn := range all {
			conns = append(conns, weak.Make(conn))
		}
		return heat(ctx, all)
	})
	cold := func(m *member) bool { return m.heater.Level() != 1 }
	for faults := 0; faults < *machineFaults; faults += 2 {
		// The second finds the machine stopping, connecting, resetting or configuring.
		first := p.strike(random)
		p.wait(time.Duration(random.Int64N(int64(first + 500*time.Millisecond))))
		p.wait(max(first, p.strike(random)))
		for waited := 0; p.monitor.Status().State != mcu.StateRunning || slices.ContainsFunc(p.boards, cold); waited++ {
			if p.wait(250 * time.Millisecond); waited == 120 {
				p.Fatalf("after %d faults: %+v", faults, p.monitor.Status())
			}
		}
	}
	p.wait(5 * time.Second)
	p.boards[1].Shutdown(sensorLost)
	p.isShutdown(p.end(), sensorLost)
	p.wantHeat(0)

	// The bubble fails the test if a goroutine is left.
	p.conns.Store(nil)
	elapse(time.Minute)
	runtime.GC()
	runtime.GC() // the first leaves what is in pools
	if i := slices.IndexFunc(conns, func(c weak.Pointer[mcu.Conn]) bool { return c.Value() != nil }); i >= 0 {
		p.Errorf("connection %d of %d is still in memory", i, len(conns))
	}
	p.Logf("%d runs", p.monitor.Status().Runs)
}
