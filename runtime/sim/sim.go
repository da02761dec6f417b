package sim

import (
	"errors"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim/internal/board"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

var errClosed = errors.New("the simulator is closed")

// An MCU is a simulated board. It is safe for concurrent use.
type MCU struct {
	cfg     Config
	binding *codec.Binding

	// The loop's lock guards all that follows it.
	*loop
	clock   *clock.Clock
	world   *world.World
	link    link
	board   *board.Board
	model   *klipper.Model // nil with Config.Firmware
	watcher *watcher       // of the firmware that is running

	handlers map[*parse.Message]handler
	history  history
	panicked error // the first panic of Config.Firmware
}

// Counters say what has happened since [New], across hosts and restarts.
type Counters struct {
	Commands uint64 // that ran
	Naks     uint64 // for damage and for blocks out of order
	Overrun  uint64 // bytes lost because the receive window was full
	Dropped  uint64 // responses and acks that did not fit the transmit buffer or a block
	Restarts uint64

	// AckOverruns counts those of the dropped acks that Klipper since May 2026 writes
	// past the end of its full transmit buffer. On a board, each one corrupts memory.
	AckOverruns uint64

	// Lost, Corrupted and Duplicated count the wire's faults, in both directions.
	Lost, Corrupted, Duplicated uint64
}

// New boots a simulator. Call [MCU.Close] to end it. To use virtual time, call New
// inside the synctest bubble.
func New(cfg Config) (*MCU, error) {
	cfg, err := cfg.resolve()
	if err != nil {
		return nil, err
	}
	m := &MCU{cfg: cfg, binding: codec.Bind(cfg.Dictionary), handlers: map[*parse.Message]handler{}}
	m.clock = clock.New(time.Now(), frequencyOf(cfg.Dictionary))
	m.world = world.New(m.clock, cfg.History)
	m.history = history{limit: cfg.History, log: cfg.Log}
	m.loop = newLoop(m.clock, &m.link)
	m.link.init(m.clock, &m.mu)
	m.board = m.newBoard()
	m.link.board, m.loop.board = m.board, m.board

	m.mu.Lock()
	defer m.leave()
	m.board.Boot(cfg.Uptime) // before the wire has faults, so "starting" waits in the port
	m.link.set(cfg.Wire, true)
	go m.run()
	return m, nil
}

// TB is what [Start] needs of a *testing.T or *testing.B.
type TB interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Start is [New] for a test. The simulator closes when the test ends, and says so
// if a failed test leaves it shut down.
func Start(tb TB, cfg Config) *MCU {
	tb.Helper()
	m, err := New(cfg)
	if err != nil {
		tb.Fatalf("sim: %v", err)
		return nil
	}
	tb.Cleanup(func() {
		if why, down := m.ShutdownReason(); down && tb.Failed() {
			tb.Logf("sim: the MCU is shut down: %s", why)
		}
		if err := m.Close(); err != nil {
			tb.Errorf("sim: %v", err)
		}
	})
	return m
}

// Close ends the simulator, and its host reads the end of the stream. It waits for
// a running handler, so a handler must not call it. The error has the first that
// [Config.Log] returned, and the first panic of [Config.Firmware].
func (m *MCU) Close() error {
	m.enter()
	m.stop()
	err := errors.Join(m.history.logErr, m.panicked)
	m.leave()
	<-m.done
	return err
}

// Binding returns the binding to the dictionary that m serves, whose Parse makes a
// message for [MCU.Send] from text.
func (m *MCU) Binding() *codec.Binding { return m.binding }

// Counters returns the counts so far.
func (m *MCU) Counters() Counters {
	m.enter()
	defer m.leave()
	on, up, down := &m.board.Counts, &m.link.toMCU.Counts, &m.link.toHost.Counts
	return Counters{
		Commands: m.history.count,
		Naks:     on.Naks, Overrun: on.Overrun, Dropped: on.Dropped, Restarts: on.Restarts, AckOverruns: on.AckOverruns,
		Lost: up.Lost + down.Lost, Corrupted: up.Corrupted + down.Corrupted, Duplicated: up.Duplicated + down.Duplicated,
	}
}

// Clock returns the MCU's true clock, in ticks since it booted.
func (m *MCU) Clock() mcu.Instant {
	m.enter()
	defer m.leave()
	return mcu.Instant(m.clock.Ticks())
}
