package sim

import (
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

var errClosed = errors.New("the simulator is closed")

// An MCU is a simulated board. It is safe for concurrent use.
type MCU struct {
	cfg        Config
	binding    *codec.Binding
	compressed []byte
	isLinux    bool          // Klipper's Linux process, which differs from boards in a few ways
	done       chan struct{} // closed when the main loop has ended

	// Like firmware, the simulator has two levels. Timers and the wire move on
	// whichever goroutine holds mu, and run no handler. Commands run on the main
	// loop, which lets go of mu while a test's code runs, since waiting for a mutex
	// would stop virtual time.
	mu      sync.Mutex
	hasWork sync.Cond // wakes the main loop
	portIO  sync.Cond // wakes the host's Read and Write
	alarm   *time.Timer
	alarmAt time.Duration
	closed  bool

	epoch  time.Time
	now    time.Duration // since epoch
	clock  crystal
	ticks  int64 // the clock at now
	timers timerHeap

	wire          Wire
	toMCU, toHost line
	cutter        wire.Scanner // of the host's writes; a local one would be allocated
	restarts      *rand.Rand
	restartTimer  timer
	host          *port
	unread        []byte // has reached the host's end of the wire

	link     link
	board    board
	aborts   uint64   // counts shutdowns and restarts, which abandon the running block
	deferred []func() // a test's code that a timer left for the main loop
	commands map[*parse.Message]*binding
	world

	history  fifo[record]
	logLine  []byte
	logErr   error
	counters Counters
}

// world is what lies around the board, and so outlasts a restart.
type world struct {
	pins           map[uint32]*Pin
	motors         map[*Pin]*Motor       // by step pin
	spi            map[*Pin]func([]byte) // by chip select
	accelerometers map[*Pin]*adxl345     // those of spi that firmware can stream from
	i2c            map[i2cAddress]func(write, read []byte) error
	tmcs           map[*Pin][tmcAddresses]*TMC // by the pin that receives
	sensors        map[string]*sensor
}

func newWorld() world {
	return world{
		pins:           map[uint32]*Pin{},
		motors:         map[*Pin]*Motor{},
		spi:            map[*Pin]func([]byte){},
		accelerometers: map[*Pin]*adxl345{},
		i2c:            map[i2cAddress]func(write, read []byte) error{},
		tmcs:           map[*Pin][tmcAddresses]*TMC{},
		sensors:        map[string]*sensor{},
	}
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
	dict := cfg.Dictionary
	chip, _ := dict.Text("MCU")
	m := &MCU{
		cfg:        cfg,
		binding:    codec.Bind(dict),
		compressed: compress(dict),
		isLinux:    chip == "linux",
		done:       make(chan struct{}),
		epoch:      time.Now(),
		clock:      newCrystal(dict),
		commands:   attach(&cfg),
		world:      newWorld(),
	}
	m.hasWork.L, m.portIO.L = &m.mu, &m.mu
	m.restartTimer.fire = func() error { m.restart(); return nil }

	m.mu.Lock()
	defer m.leave()
	m.alarm = time.AfterFunc(time.Hour, m.onAlarm)
	m.boot(cfg.Uptime) // before the wire has faults, so "starting" waits in the port
	m.setWire(cfg.Wire, true)
	go m.mainLoop()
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
// a running handler, so a handler must not call it. The error is the first that
// [Config.Log] returned.
func (m *MCU) Close() error {
	m.enter()
	m.stop()
	err := m.logErr
	m.leave()
	<-m.done
	return err
}

func (m *MCU) stop() {
	m.closed = true
	m.alarm.Stop()
	m.hasWork.Signal()
	m.portIO.Broadcast()
}

// Binding returns the binding to the dictionary that m serves, whose Parse makes a
// message for [MCU.Send] from text.
func (m *MCU) Binding() *codec.Binding { return m.binding }

// Counters returns the counts so far.
func (m *MCU) Counters() Counters {
	m.enter()
	defer m.leave()
	return m.counters
}

// enter takes the lock, and brings the simulation up to the present.
func (m *MCU) enter() {
	m.mu.Lock()
	m.advance()
}

// leave undoes enter.
func (m *MCU) leave() {
	m.settle()
	m.mu.Unlock()
}

// outside runs a test's code without the lock. Afterwards the board may have shut
// down or restarted.
func (m *MCU) outside(f func()) {
	m.leave()
	defer m.enter()
	f()
}

// advance fires each timer that is due at its own clock, however late the caller is.
func (m *MCU) advance() {
	if m.closed {
		return
	}
	present := time.Since(m.epoch)
	for len(m.timers) > 0 && m.timers[0].at <= m.clock.ticksAt(present) {
		t := m.timers[0]
		m.cancel(t)
		m.ticks = max(m.ticks, t.at)
		m.now = min(max(m.now, m.clock.timeOf(t.at)), present)
		if err := t.fire(); err != nil {
			m.shutDown(err)
		}
	}
	m.now, m.ticks = present, m.clock.ticksAt(present)
	m.deliver()
}

// settle delivers what takes no time, and sets the alarm for whatever is next.
func (m *MCU) settle() {
	if m.closed {
		return
	}
	m.deliver()
	if m.link.ready(m.now) || len(m.deferred) > 0 {
		m.hasWork.Signal()
	}
	next := min(m.toMCU.nextArrival(), m.toHost.nextArrival())
	if len(m.timers) > 0 {
		next = min(next, m.clock.timeOf(m.timers[0].at))
	}
	if m.link.stalledUntil > m.now {
		next = min(next, m.link.stalledUntil)
	}
	if next != m.alarmAt {
		m.alarmAt = next
		m.alarm.Reset(next - m.now)
	}
}

func (m *MCU) onAlarm() {
	m.enter()
	m.alarmAt = -1
	m.leave()
}
