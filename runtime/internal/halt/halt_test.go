package halt

import (
	"strings"
	"testing"
)

var modern = Firmware{Announces: true, Reports: true, KnowsStopWords: true}

// A script drives a machine with one queue, from events written as words. Each command is alone in
// its block, and a message from the MCU has the number of the oldest block in flight.
type script struct {
	Machine
	queue    Account
	ticket   uint64
	inFlight []Command
	news     News
}

func (s *script) send(kind Kind) {
	s.ticket++
	c := Command{Ticket: s.ticket, Kind: kind, Accounts: Accounts{Queue: &s.queue}}
	s.Queued(c)
	s.inFlight = append(s.inFlight, c)
}

func (s *script) block() uint64 { return s.ticket - uint64(len(s.inFlight)) + 1 }

func play(t *testing.T, firmware Firmware, events string) *script {
	t.Helper()
	s := &script{Machine: Machine{Firmware: firmware}}
	for event := range strings.FieldsSeq(events) {
		switch event {
		case "send":
			s.send(Ordinary)
		case "nop":
			s.send(RunsInShutdown)
		case "clear":
			s.send(Clear)
		case "stop":
			s.Stop()
			s.send(Stop)
		case "ack":
			s.Acked(s.inFlight[0], s.block())
			s.inFlight = s.inFlight[1:]
		case "takeback":
			s.Withdrawn(s.inFlight[len(s.inFlight)-1], Loss{})
			s.inFlight, s.ticket = s.inFlight[:len(s.inFlight)-1], s.ticket-1
		case "stopped":
			s.news = s.Announced(Shutdown{Reason: StopReason}, s.block())
		case "fault": // in the oldest block in flight
			s.news = s.Announced(Shutdown{Reason: "Timer too close"}, s.block())
		case "idlefault":
			s.news = s.Announced(Shutdown{Reason: "Timer too close"}, s.block()-1)
		case "refused":
			s.news = s.Refused("Timer too close", s.block())
		case "up", "down":
			s.news = s.Reported(event == "down")
		default:
			t.Fatalf("unknown event %q", event)
		}
	}
	return s
}

func TestTransitions(t *testing.T) {
	for events, want := range map[string]State{
		"":                                      Running,
		"clear":                                 Running,
		"stop":                                  Stopping,
		"stop up":                               Stopping, // the report left before the stop arrived
		"stop ack":                              Stopping,
		"stop ack up":                           Running,
		"stop ack down":                         Down,
		"stop stopped":                          Down,
		"stop clear":                            StoppingToClear,
		"stop clear takeback":                   Stopping,
		"stop clear stop":                       Stopping,
		"stop clear stopped":                    Clearing,
		"stop clear stopped ack ack":            Running,
		"stop clear ack ack":                    Running,
		"idlefault":                             Down,
		"down":                                  Down,
		"down up":                               Running,
		"idlefault stop":                        Down,
		"idlefault clear":                       Clearing,
		"idlefault clear takeback":              Down,
		"idlefault clear ack":                   Running,
		"idlefault clear fault ack":             Down,
		"idlefault clear stop":                  Down,
		"idlefault clear stop ack":              Stopping,
		"idlefault clear stop clear ack":        StoppingToClear,
		"idlefault clear stop ack stopped ack":  Down,
		"idlefault stop clear stopped ack ack":  Running,
		"clear fault ack":                       Down,
		"stop clear stop clear ack ack ack ack": Running,
	} {
		s := play(t, modern, events)
		known, ahead := want == Down || want == Clearing, want == Down || want == Stopping
		if s.state != want || (s.Known() != nil) != known || (s.Ahead() != nil) != ahead {
			t.Errorf("%q: state %d, known %v, ahead %v; want state %d", events, s.state, s.Known(), s.Ahead(), want)
		}
	}
}

func TestFirmwareThatNeverAnnouncesAShutdownKeepsRunning(t *testing.T) {
	s := play(t, Firmware{}, "stop send ack ack")
	if s.state != Running || s.Suspected() != nil || s.queue.Lost().Swallowed != 0 || s.InDoubt(&s.queue) {
		t.Errorf("state %d, and %+v", s.state, s.queue)
	}
}

func TestNews(t *testing.T) {
	for events, want := range map[string]News{
		"idlefault":              Unexpected,
		"send refused":           Unexpected,
		"down":                   Unexpected,
		"up":                     NoNews,
		"stop stopped":           Expected,
		"stop idlefault":         Expected,
		"stop clear stopped":     Expected,
		"down send refused":      Explained,
		"idlefault send refused": NoNews,
		"idlefault down":         NoNews,
		"idlefault stop stopped": NoNews,
	} {
		if got := play(t, modern, events).news; got != want {
			t.Errorf("%q: got news %d, want %d", events, got, want)
		}
	}
}

func TestWhichCommandsCountAsLost(t *testing.T) {
	old := modern
	old.AcksFirst = true
	for _, tc := range []struct {
		firmware Firmware
		events   string
		lost     int
		inDoubt  bool
	}{
		{modern, "send ack", 0, true},
		{modern, "send ack up", 0, false},
		{modern, "send ack idlefault", 0, false}, // the message vouches for what came before
		{old, "send ack idlefault", 1, false},
		{modern, "send ack down", 1, false},
		{modern, "send ack send refused ack", 2, false},
		{modern, "nop fault ack", 1, false}, // it may have been behind the command that failed
		{modern, "idlefault nop ack", 0, true},
		{modern, "idlefault nop refused ack", 0, true},
		{modern, "idlefault send ack", 1, false},
		{modern, "send ack stop stopped ack", 0, false},
		{old, "send ack stop ack stopped", 0, false},
		{modern, "send ack stop fault ack", 1, false}, // the stop found it shut down already
		{modern, "stop ack", 0, true},
		{modern, "stop ack send ack stop stopped ack", 1, false},
		{modern, "send ack clear ack", 1, true}, // only a shutdown lets a clear pass in silence
		{modern, "idlefault clear ack send ack up", 0, false},
	} {
		s := play(t, tc.firmware, tc.events)
		if lost := s.queue.Lost().Swallowed; lost != tc.lost || s.InDoubt(&s.queue) != tc.inDoubt || s.All().Lost() != s.queue.Lost() {
			t.Errorf("%q: %d lost, in doubt: %v; want %d, %v", tc.events, lost, s.InDoubt(&s.queue), tc.lost, tc.inDoubt)
		}
	}
}

type wakes int

func (w *wakes) Wake() { *w++ }

func TestAFlushWaitsOnlyForEarlierCommands(t *testing.T) {
	s := play(t, modern, "send send")
	var f, cancelled Flush
	var woken wakes
	s.queue.Begin(&f, s.ticket, &woken)
	s.queue.Begin(&cancelled, s.ticket, &woken)
	s.queue.End(&cancelled)
	s.send(Ordinary)
	for i, done := range []bool{false, false, true} {
		s.Withdrawn(s.inFlight[2-i], Loss{})
		if f.Done() != done {
			t.Fatalf("with %d commands finished, done is %v", i+1, f.Done())
		}
	}
	if woken != 1 || s.Untold() != 0 {
		t.Errorf("%d flushes were woken, and %d commands are untold", woken, s.Untold())
	}
}

func TestALossIsReportedOnceAndUntilItsShutdownEnds(t *testing.T) {
	s := play(t, modern, "idlefault send send")
	s.Withdrawn(s.inFlight[1], Loss{TooLate: true})
	s.Withdrawn(s.inFlight[0], Loss{Shutdown: s.Known()})
	report := func() (swallowed, tooLate int) {
		var f Flush
		s.All().Begin(&f, s.ticket, new(wakes))
		losses := s.Report(s.All(), &f)
		return losses.Swallowed, losses.TooLate
	}
	if s.Untold() != 2 {
		t.Errorf("%d commands are untold", s.Untold())
	}
	for i, want := range [][2]int{{1, 1}, {1, 0}, {0, 0}} {
		if i == 2 {
			s.Reported(false)
		}
		if swallowed, tooLate := report(); [2]int{swallowed, tooLate} != want || s.Untold() != 0 {
			t.Errorf("report %d: %d swallowed and %d too late, want %v", i, swallowed, tooLate, want)
		}
	}
}
