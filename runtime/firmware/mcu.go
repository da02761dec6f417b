package firmware

// A Dispatcher is what one firmware adds to the core. "kgen firmware" writes one, and
// the simulator has one that serves any dictionary.
type Dispatcher interface {
	// Dispatch reads the parameters of the command with this id, and runs it if
	// [MCU.Accept] agrees. An error shuts the MCU down.
	Dispatch(m *MCU, id int32, args *Args) error
	// Respond gives the response with this key its id, with [Reply.SendAs].
	Respond(key Key, r *Reply)
	// Halt runs every OnShutdown.
	Halt(m *MCU)
	// ReasonID returns the number of the static string that stands for an error.
	ReasonID(why error) uint16
	// Dictionary returns the compressed dictionary.
	Dictionary() string
}

// An MCU is a running firmware. It is not safe for concurrent use, nor for use in an
// interrupt.
type MCU struct {
	// What each command touches comes first, where a small chip reaches it quickest.
	link       link
	disturbed  bool // ends a hurry: a timer was set, the port may be full, or the block is over
	overflow   bool // the running handler has sent a response that no block holds
	life       life
	board      Board
	dispatcher Dispatcher
	clock      clock
	configuration
	args Args

	reasonID uint16
	load     load
	outputs  outputs
	reply    Reply

	congestion      congestion
	maxMilliseconds uint32 // the most that Ticks can hold
}

// life says whether the MCU is running, or how far it has got in stopping.
type life uint8

const (
	running life = iota
	halting      // the hooks of a shutdown are running
	shutDown
	ended // reset, on a board where that returns
)

// New returns a firmware that has yet to [MCU.Boot]. One without objects needs no
// table of oids.
func New(board Board, dispatcher Dispatcher, oids *OIDTable) *MCU {
	m := &MCU{board: board, dispatcher: dispatcher}
	m.slots, m.reply.m = oids, m
	m.clock.start(board)
	m.maxMilliseconds = uint32(maxTicks / max(m.clock.millisecond, 1))
	return m
}

// Boot tells the host that the firmware has started, and begins to send stats.
func (m *MCU) Boot() {
	m.load.start(m)
	Starting{}.Send(m)
}

// Board returns what the firmware runs on.
func (m *MCU) Board() Board { return m.board }

// Dictionary returns the compressed dictionary that the firmware serves.
func (m *MCU) Dictionary() string { return m.dispatcher.Dictionary() }

// Wrap puts another dispatcher in front of the firmware's own, as the simulator does to
// record commands and to let a test handle them.
func (m *MCU) Wrap(wrap func(Dispatcher) Dispatcher) { m.dispatcher = wrap(m.dispatcher) }

// Run is the firmware's loop. On a chip it never returns. Elsewhere it does when the
// board is reset or switched off.
func (m *MCU) Run() {
	if slow, ok := m.board.(SlowBoard); ok {
		m.clock.lead = slow.LongestStep()
	}
	alarm, hasAlarm := m.board.(AlarmBoard)
	dispatcher, hurries := m.dispatcher.(hurrier)
	busySince := m.Now()
	for m.life != ended {
		m.board.FeedWatchdog()
		if hasAlarm && hurries && m.link.running {
			dispatcher.hurry(m, alarm)
		}
		m.RunTimers()
		if m.Step() != Idle {
			continue
		}
		now := m.Now()
		m.load.add(Ticks(now - busySince))
		if !m.board.Wait(m.clock.wakeAt(now)) {
			return
		}
		busySince = m.Now()
	}
}

// finish shuts the MCU down if the handler that has just returned has failed.
//
//go:inline
func (m *MCU) finish(err error) {
	if err != nil {
		m.Shutdown(err)
	} else if m.overflow {
		m.Shutdown(errResponseTooLong)
	}
}

// Shutdown stops the MCU, as an error from a handler does. Each [Output] goes to rest,
// all timers are cancelled, the hooks run, and the host is told. The rest of the block
// is not run, and later commands are refused until the host clears the shutdown. A
// second shutdown keeps the first reason.
func (m *MCU) Shutdown(why error) {
	before := m.life
	if before == halting || before == ended {
		return
	}
	m.life = halting
	m.outputs.rest(m.board)
	m.clock.cancelAll()
	m.movesInUse = 0
	m.dispatcher.Halt(m)
	m.load.resume(m)
	m.abandon()
	if before == running {
		m.reasonID = m.dispatcher.ReasonID(why)
	}
	m.life, m.overflow = shutDown, false
	m.congestion.crowding = 0 // the notice is no part of a flood
	ShutdownNotice{Clock: m.Now(), StaticStringID: m.reasonID}.Send(m)
}

// IsShutdown reports whether the MCU is shut down.
func (m *MCU) IsShutdown() bool { return m.life != running }

// ReasonID returns the number of the static string that says why the MCU is shut down.
func (m *MCU) ReasonID() uint16 { return m.reasonID }

// Accept reports whether a command may run, once its parameters are read. If one of
// them was bad it shuts the MCU down, and in a shutdown it tells the host so.
//
//go:inline
func (m *MCU) Accept() bool {
	if m.args.sound() && m.life == running {
		return true
	}
	m.refuse()
	return false
}

// AcceptInShutdown is [MCU.Accept] for a command that also runs in a shutdown.
func (m *MCU) AcceptInShutdown() bool {
	if m.args.sound() {
		return true
	}
	m.refuse()
	return false
}

//go:noinline
func (m *MCU) refuse() {
	switch {
	case m.args.sound():
		IsShutdown{StaticStringID: m.reasonID}.Send(m)
	case m.args.fault == outOfRange:
		m.Shutdown(ErrOutOfRange)
	default:
		m.Shutdown(ErrCutShort)
	}
}
