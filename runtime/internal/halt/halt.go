// Package halt follows an MCU through emergency stops, shutdowns and recoveries, and
// keeps count of the commands that they cost.
//
// It has no lock, goroutine, clock or I/O. Its owner tells a [Machine] what the
// program queues and what the MCU says, and acts on what the Machine returns:
//
//	cause := m.Stop()          // give up everything that was planned
//	m.Queued(command)
//	cause = m.Acked(command, block) // not nil if the command may not have run
//	news := m.Announced(shutdown, block)
//
// Two words are ours. A command is swallowed if the MCU acknowledged it without
// running it, as it does in a shutdown. And since the message that announces a
// shutdown can be lost, every acknowledged command is in doubt until the MCU has
// reported its state.
package halt

import "strings"

// A State is what the host knows of the MCU, together with what it has asked for.
//
//	                   Running   Stopping         StoppingToClear  Down      Clearing
//	Stop               Stopping  ·                Stopping         ·         Down
//	a clear is queued  ·         StoppingToClear  ·                Clearing  ·
//	it does not run    ·         ·                Stopping         ·         Down
//	a shutdown's news  Down      Down             Clearing         ·         ·
//	the MCU runs again ·         Running          Running          Running   Running
//
// The MCU runs again when it has run a clear, or reports that it is not shut down.
// If another stop is on its way by then, the state is Stopping or StoppingToClear
// instead of Running.
//
// The state runs ahead of the MCU, since it changes as the program queues commands. What
// became of a command goes by the order of the MCU's acks instead: see [Machine.Acked].
type State uint8

// The states.
const (
	Running         State = iota
	Stopping              // a stop is on its way, or has run with no news of its shutdown yet
	StoppingToClear       // the same, with a clear queued behind the stop
	Down                  // the MCU is known to be shut down
	Clearing              // the same, with a clear queued
)

// A Kind is how a command relates to a shutdown.
type Kind uint8

// The kinds of command.
const (
	Ordinary       Kind = iota // an MCU that is shut down refuses it
	RunsInShutdown             // such as get_config or reset
	Stop                       // emergency_stop
	Clear                      // clear_shutdown, and config_reset
)

// StopReason is what firmware gives as the reason for an emergency stop.
const StopReason = "Command request"

// IsStop reports whether a reason is [StopReason]. Old firmware spells it in lower case.
func IsStop(reason string) bool { return strings.EqualFold(reason, StopReason) }

// A Shutdown is one shutdown of the MCU. That of a stop exists before the MCU has
// told of it, and is filled in when it does.
type Shutdown struct {
	Reason string // empty while it is unknown
	Clock  uint64 // 0 if it is unknown
	// LastCommands is for the owner to fill in.
	LastCommands []string
}

// News is what a message from the MCU means for the program.
type News uint8

// The kinds of news.
const (
	NoNews     News = iota
	Explained       // the reason of a known shutdown has turned up
	Expected        // a stop has shut the MCU down
	Unexpected      // the MCU has shut down by itself, so what was planned must be given up
)

// Firmware says how an MCU tells of its shutdowns.
type Firmware struct {
	Announces      bool // it has a shutdown response
	Reports        bool // it can be asked whether it is shut down
	KnowsStopWords bool // [StopReason] is among its reasons
	AcksFirst      bool // it acknowledges a block before it runs it, as up to v0.6
}

// A Machine follows one MCU. The zero Machine is Running.
type Machine struct {
	Firmware Firmware

	state State
	cause *Shutdown // nil only while Running
	stops int       // queued or in flight

	// refusing is true from the first sign, in the MCU's own order, that it is shut
	// down. That may be the ack of a stop, which is no news yet.
	refusing bool
	cutShort uint64 // the block that the MCU was running when it shut down

	ledger
}

// Known returns the shutdown that the MCU is known to be in, or nil.
func (m *Machine) Known() *Shutdown {
	if m.state == Down || m.state == Clearing {
		return m.cause
	}
	return nil
}

// MayRefuse reports whether a command that leaves now may find the MCU shut down.
func (m *Machine) MayRefuse() bool { return m.state != Running }

// Ahead returns the shutdown in which a command that is queued now would arrive, or nil.
func (m *Machine) Ahead() *Shutdown {
	if m.state == Stopping || m.state == Down {
		return m.cause
	}
	return nil
}

// Suspected returns the shutdown that a clear which leaves now ends, or else causes. It
// is nil only if the firmware has no shutdowns.
func (m *Machine) Suspected() *Shutdown {
	if m.cause == nil && m.Firmware.Announces {
		return &Shutdown{}
	}
	return m.cause
}

// Stop takes the program's call for an emergency stop, before that is queued. The
// owner gives up everything that was planned, for the cause that Stop returns.
func (m *Machine) Stop() *Shutdown {
	switch {
	case !m.Firmware.Announces: // no news would ever end the state
		return &Shutdown{Reason: StopReason}
	case m.state == Running:
		m.state, m.cause = Stopping, &Shutdown{Reason: StopReason}
	default:
		m.forgetClear()
	}
	return m.cause
}

// Queued takes a command that is about to be queued. For a clear it may return a
// shutdown: the owner then discards the ordinary commands that were queued before,
// which would otherwise slip in behind the clear.
func (m *Machine) Queued(c Command) (clears *Shutdown) {
	m.open(c)
	if c.Kind == Stop {
		m.stops++
	}
	if c.Kind != Clear {
		return nil
	}
	switch m.state {
	case Stopping:
		m.state = StoppingToClear
	case Down:
		m.state = Clearing
	default:
	}
	return m.cause
}

// Withdrawn takes a command that will never be sent.
func (m *Machine) Withdrawn(c Command, why Loss) {
	if c.Kind == Clear {
		m.forgetClear()
	}
	if why != (Loss{}) && !c.Asked {
		m.untold++
	}
	m.finish(c, why)
}

func (m *Machine) forgetClear() {
	switch m.state {
	case StoppingToClear:
		m.state = Stopping
	case Clearing:
		m.state = Down
	default:
	}
}

// Acked takes a command that the MCU has acknowledged, and returns the shutdown that
// may have swallowed it, or nil.
func (m *Machine) Acked(c Command, block uint64) (swallowedBy *Shutdown) {
	switch {
	case c.Kind == Stop:
		m.stops--
		m.refusing = m.state != Running
	case m.refusing && (c.Kind == Ordinary || block == m.cutShort):
		if c.Kind == Clear {
			m.forgetClear()
		}
		m.finish(c, Loss{Shutdown: m.cause})
		return m.cause
	case c.Kind == Clear:
		if m.Known() == nil && m.Firmware.Announces {
			m.settleDoubts(&Shutdown{}) // it has ended a shutdown whose message was lost
		}
		m.runsAgain()
	}
	if c.Kind != Stop && m.Firmware.Reports {
		m.doubt(c)
	}
	m.finish(c, Loss{})
	return nil
}

// Announced takes the message that the MCU sends as it shuts down, after it had
// accepted this block.
func (m *Machine) Announced(s Shutdown, block uint64) News {
	// This message normally shows that the commands before it have run. There are two exceptions. An MCU
	// that was shut down already also sends it in answer to a stop, with the first shutdown's reason. And
	// old firmware has already acknowledged the block that it now cuts short.
	prompt := !m.Firmware.AcksFirst
	if m.state != Running {
		prompt = s.Reason == StopReason || !m.Firmware.KnowsStopWords
	}
	m.cutShort = block
	return m.learn(s, prompt)
}

// Refused takes the answer to a command of this block that the MCU did not run.
func (m *Machine) Refused(reason string, block uint64) News {
	if !m.refusing {
		m.cutShort = block
	}
	return m.learn(Shutdown{Reason: reason}, false)
}

// Reported takes the MCU's answer to whether it is shut down.
func (m *Machine) Reported(down bool) News {
	news := NoNews
	if down {
		news = m.learn(Shutdown{}, false)
	} else if m.refusing {
		m.runsAgain()
	}
	m.settleDoubts(nil)
	return news
}

// learn takes a sign that the MCU is shut down. A prompt sign is one that was sent as the shutdown began.
// After any other, the shutdown may have swallowed each command that is in doubt.
func (m *Machine) learn(s Shutdown, prompt bool) News {
	news := Expected
	switch m.state {
	case Down, Clearing:
		if m.cause.Reason != "" || s.Reason == "" {
			return NoNews
		}
		m.cause.Reason = s.Reason
		return Explained
	case Running:
		m.state, m.cause, news = Down, new(Shutdown), Unexpected
	case Stopping:
		m.state = Down
	case StoppingToClear:
		m.state = Clearing
	}
	*m.cause, m.refusing = s, true
	if prompt {
		m.settleDoubts(nil)
	} else {
		m.settleDoubts(m.cause)
	}
	return news
}

func (m *Machine) runsAgain() {
	clearQueued := m.state == StoppingToClear || m.state == Clearing
	m.state, m.cause, m.refusing = Running, nil, false
	if m.stops > 0 && m.Firmware.Announces {
		m.state, m.cause = Stopping, &Shutdown{Reason: StopReason}
		if clearQueued {
			m.state = StoppingToClear
		}
	}
}

// InDoubt reports whether only the MCU's next report can tell what became of the
// commands of a, or of a stop.
func (m *Machine) InDoubt(a *Account) bool {
	return a.doubted > 0 || m.refusing && m.Known() == nil && m.Firmware.Reports
}

// Pending returns the losses of the account a that the flush f has to report. Those are all that no flush
// had reported when f began, and all that the present shutdown has cost.
func (m *Machine) Pending(a *Account, f *Flush) Losses {
	losses := Losses{TooLate: a.lost.TooLate - f.told.TooLate, Swallowed: a.lost.Swallowed - f.told.Swallowed}
	if m.cause != nil && m.cause == a.lost.Shutdown {
		losses.Swallowed = max(losses.Swallowed, a.toLatestShutdown)
	}
	if losses.Swallowed > 0 {
		losses.Shutdown = a.lost.Shutdown
	}
	return losses
}

// Report is [Machine.Pending], for a flush that now tells the program.
func (m *Machine) Report(a *Account, f *Flush) Losses {
	a.told = a.lost
	if a == &m.all {
		m.untold = 0
	}
	return m.Pending(a, f)
}
