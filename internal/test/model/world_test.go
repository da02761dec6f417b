package model

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const (
	ms = time.Millisecond
	// never is later than the end of any seed.
	never = 24 * time.Hour
	// instant covers the rounding of the board's ticks to the host's time.
	instant = 2 * time.Microsecond
)

// A verb is something that the program, or the world, has done.
type verb string

const (
	set, setAt, off      verb = "set", "setAt", "off"
	move, wait, stop     verb = "move", "wait", "stop"
	disable              verb = "disable"
	apply, emergencyStop verb = "apply", "emergencyStop" // these two concern all devices
	ending               verb = "ending"                 // of a connection: its error is what the program was told
	fault                verb = "fault"
)

// A call is one of those, with its times since the start of the seed.
type call struct {
	verb         verb
	device       string // its pin, or "" for all
	value        float64
	at, slack    time.Duration // of setAt: its time, and how far off the host may be about that
	began, ended time.Duration
	err          error
}

func (c call) String() string {
	result, _, _ := strings.Cut(fmt.Sprintf("%.100v", c.err), "\n")
	return fmt.Sprintf("%v to %v: %s %s %.4g at %v: %s", c.began, c.ended, c.verb, c.device, c.value, c.at, result)
}

// A change is a pin's new level, or a motor's new position.
type change struct {
	time  time.Duration
	value float64
}

// A trace is all changes of one pin or motor, through every restart of the board.
type trace []change

// at returns the value just after a time.
func (t trace) at(moment time.Duration) float64 {
	after := sort.Search(len(t), func(i int) bool { return t[i].time > moment+instant })
	if after == 0 {
		return 0
	}
	return t[after-1].value
}

// has reports whether the trace has a value at some time of a span.
func (t trace) has(value float64, from, to time.Duration) bool {
	return same(t.at(from-2*instant), value) || slices.ContainsFunc(t, func(c change) bool {
		return c.time >= from-instant && c.time <= to+instant && same(c.value, value)
	})
}

func same(a, b float64) bool { return a-b < 0.001 && b-a < 0.001 }

// A world is the board of one seed, with all that has been done to it.
type world struct {
	*testing.T
	seed  uint64
	start time.Time
	board *sim.MCU
	wire  sim.Wire

	longestFault atomic.Int64 // so far, in nanoseconds

	mu      sync.Mutex
	calls   []call
	streams uint64
	traces  map[string]trace
	boot    time.Duration // when the board's clock was zero
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{T: t, seed: seed, start: time.Now(), traces: map[string]trace{}}
	random := w.random()
	w.wire = sim.Wire{
		Seed: seed, Baud: pick(random, 0, 250000, 250000), Latency: pick(random, 0, ms/2, 5*ms, 15*ms),
		Loss: pick(random, 0, 0, 0, 0.01), Drift: pick[float64](random, 0, 50, -80, 3000),
	}
	w.board = sim.Start(t, sim.Config{Wire: w.wire, Uptime: pick(random, time.Second, 65*time.Second)})
	w.boot = -w.duration(w.board.Clock())
	for _, pin := range stepPins {
		Must(w.board.Motor(pin))
	}
	return w
}

// random returns the next stream of the seed's random numbers.
func (w *world) random() *rand.Rand {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.streams++
	return rand.New(rand.NewPCG(w.seed, w.streams))
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// upTo returns a duration that no other is likely to equal, so that calls have an order in time.
func upTo(random *rand.Rand, most time.Duration) time.Duration {
	return 10*instant + time.Duration(random.Int64N(int64(most)))
}

// pause reports whether ctx has outlasted d.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (w *world) now() time.Duration { return time.Since(w.start) }

func (w *world) duration(ticks mcu.Instant) time.Duration {
	return time.Duration(float64(ticks) / (0.064 * (1 + w.wire.Drift/1e6)))
}

// do makes a call, and records it.
func (w *world) do(c call, f func() error) error {
	c.began = w.now()
	c.err = f()
	c.ended = w.now()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.calls = append(w.calls, c)
	return c.err
}

// callsOf returns the calls that concern a device, in the order in which they began.
func (w *world) callsOf(device string) []call {
	w.mu.Lock()
	defer w.mu.Unlock()
	calls := slices.DeleteFunc(slices.Clone(w.calls), func(c call) bool { return c.device != device && c.device != "" })
	slices.SortStableFunc(calls, func(a, b call) int { return cmp.Compare(a.began, b.began) })
	return calls
}

// watch follows the board's restarts until ctx ends, since each sets its clock back to zero.
func (w *world) watch(ctx context.Context) {
	for pause(ctx, 40*ms) {
		if boot := w.now() - w.duration(w.board.Clock()); boot > w.boot+ms {
			w.readPins()
			w.boot = boot
		}
	}
	w.readPins()
}

// readPins adds to the traces what has happened since it was last called.
func (w *world) readPins() {
	clock := w.board.Clock()
	boot := w.now() - w.duration(clock)
	add := func(name string, at mcu.Instant, value float64) {
		time := w.boot + w.duration(at)
		if at <= clock && boot > w.boot+ms && at < 64000*50 {
			time = boot + w.duration(at)
		}
		w.traces[name] = append(w.traces[name], change{time, value})
	}
	for _, pin := range append(outputPins[:], enablePin) {
		for _, c := range Must(w.board.Pin(pin)).Changes()[len(w.traces[pin]):] {
			add(pin, c.Clock, c.Level)
		}
	}
	for _, pin := range stepPins {
		for _, s := range Must(w.board.Motor(pin)).Steps()[len(w.traces[pin]):] {
			add(pin, s.Clock, float64(s.Position))
		}
	}
}

// disturb makes the link and the board fail, a few times in the first seconds.
func (w *world) disturb(ctx context.Context, random *rand.Rand) {
	for range random.IntN(4) {
		if !pause(ctx, upTo(random, 2*time.Second)) {
			return
		}
		way := pick(random, sim.ToMCU, sim.ToHost, sim.BothWays)
		length := upTo(random, pick(random, 150*ms, 150*ms, 600*ms, 3*time.Second, 7*time.Second))
		var what string
		var does func()
		switch random.IntN(8) {
		case 0, 1, 2:
			what, does = fmt.Sprint("cut ", way), func() { w.board.Cut(way, length) }
		case 3, 4:
			what, does = fmt.Sprint("hold ", way), func() { w.board.Hold(way, length) }
		case 5:
			length = min(length, 300*ms)
			what, does = "stall", func() { w.board.Stall(length) }
		case 6:
			what, does, length = overheated, func() { w.board.Shutdown(overheated) }, 0
		default:
			what, does, length = restart, w.board.Restart, 100*ms
		}
		w.longestFault.Store(max(w.longestFault.Load(), int64(length)))
		_ = w.do(call{verb: fault}, func() error {
			does()
			time.Sleep(length)
			return faultError(what)
		})
	}
}

const overheated, restart = "ADC out of range", "restart"

type faultError string

func (e faultError) Error() string { return string(e) }
