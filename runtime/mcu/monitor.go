package mcu

import (
	"errors"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/supervise"
)

// A Monitor shows what a supervisor is doing, and keeps counts that outlast its connections. The zero
// Monitor is ready for [WithMonitor], and any goroutine may ask for its status at any time:
//
//	var monitor mcu.Monitor
//	expvar.Publish("mcu", expvar.Func(func() any { return monitor.Status() }))
//	err := mcu.Supervise(ctx, dial, run, mcu.WithMonitor(&monitor))
type Monitor struct {
	tally supervise.Tally

	mu    sync.Mutex
	inUse bool
	links []linkTotals // one for each board
}

// linkTotals are the statistics of one board's connections.
type linkTotals struct {
	earlier Stats
	latest  *Conn // or nil
}

// WithMonitor makes the supervisor report to monitor, which starts afresh. It serves one supervisor at a time.
func WithMonitor(monitor *Monitor) SuperviseOption {
	return func(s *supervision) { s.monitor = monitor }
}

// A SupervisorState is what a supervisor is doing. It is empty before that has started.
type SupervisorState string

// The states of a supervisor.
const (
	StateConnecting = SupervisorState(supervise.Connecting) // a board is not there
	StateResetting  = SupervisorState(supervise.Resetting)
	StateRunning    = SupervisorState(supervise.Running)
	StateStopping   = SupervisorState(supervise.Stopping) // it waits for a run that must end, or for its last moves
	StateEnded      = SupervisorState(supervise.Ended)    // it has returned
)

// A SupervisorStatus is the state of a supervisor, and what it has been through. It can be encoded as JSON.
type SupervisorStatus struct {
	State SupervisorState
	Since time.Time // when that state began
	Runs  int       // that have begun
	// LastFailure is the text of the latest shutdown, restart, lost link, failed dial or result, if any.
	LastFailure string
	Boards      []BoardStatus // in the order of the dials
}

// A BoardStatus is a supervisor's record of one board.
type BoardStatus struct {
	Connected bool

	Connections int
	FailedDials int
	Restarts    int // that the supervisor did not ask for
	LostLinks   int
	Shutdowns   int // not counting the supervisor's own stops
	Resets      int // by the supervisor

	// Stats has the sum of each counter and the worst of each extreme over all connections, and the gauges of
	// the latest.
	Stats Stats
}

// Status returns the present status.
func (m *Monitor) Status() SupervisorStatus {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := m.tally.Report()
	status := SupervisorStatus{State: SupervisorState(r.State), Since: r.Since, Runs: r.Runs}
	if r.Failure != nil {
		status.LastFailure = r.Failure.Error()
	}
	for i, c := range r.Boards[:min(len(r.Boards), len(m.links))] {
		link := &m.links[i]
		status.Boards = append(status.Boards, BoardStatus{
			Connected:   link.latest != nil && link.latest.Err() == nil,
			Connections: c.Connections, FailedDials: c.FailedDials, Restarts: c.Restarts, LostLinks: c.LostLinks,
			Shutdowns: c.Shutdowns, Resets: c.Resets, Stats: link.total(),
		})
	}
	return status
}

func (m *Monitor) begin(boards int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.inUse {
		return errors.New("the Monitor serves another supervisor: give each one of its own")
	}
	m.inUse, m.links = true, make([]linkTotals, boards)
	return nil
}

// follow takes a board's next connection.
func (m *Monitor) follow(position int, conn *Conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.links[position] = linkTotals{m.links[position].total(), conn}
}

// end lets go of the connections.
func (m *Monitor) end() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.inUse = false
	for i := range m.links {
		m.links[i] = linkTotals{earlier: m.links[i].total()}
	}
}

func (l *linkTotals) total() Stats {
	if l.latest == nil {
		return l.earlier
	}
	s, e := l.latest.Stats(), &l.earlier
	s.BytesSent += e.BytesSent
	s.BytesReceived += e.BytesReceived
	s.InvalidBytes += e.InvalidBytes
	s.Retransmits += e.Retransmits
	s.RetransmittedBytes += e.RetransmittedBytes
	s.DroppedResponses += e.DroppedResponses
	s.InvalidResponses += e.InvalidResponses
	s.LongestOutage, s.MoveQueuePeak = max(s.LongestOutage, e.LongestOutage), max(s.MoveQueuePeak, e.MoveQueuePeak)
	if e.LeastLead != 0 {
		s.noteLead(e.LeastLead)
	}
	return s
}
