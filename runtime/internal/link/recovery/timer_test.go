package recovery

import (
	"errors"
	"testing"
	"time"
)

// stall has blocks wait for their ack through all the timeouts of a time.
func (s *script) stall(blocks int, d time.Duration) {
	s.Helper()
	s.commit(blocks)
	end := s.now + d
	for s.Deadline() < end {
		s.timeOut()
		s.wantResent(blocks)
	}
	s.now = end
	for range blocks {
		s.ack(1)
	}
}

func (s *script) wantTimeout(least, most time.Duration) {
	s.Helper()
	if got := s.Stats().Timeout; got < least || got > most {
		s.Errorf("the timeout is %v, want %v to %v", got, least, most)
	}
}

func TestTheTimeoutFollowsTheRoundTrip(t *testing.T) {
	for latency, want := range map[time.Duration]time.Duration{ms: 25 * ms, 50 * ms: 110 * ms} {
		r := newRig(t, line{latency: latency}, 0, 0)
		if s := r.Stats(); s.RTT != 2*latency || s.Timeout != want {
			t.Errorf("at %v each way: %+v, want a timeout of %v", latency, s, want)
		}
	}
}

func TestTheTimeoutAllowsForVariation(t *testing.T) {
	s := newScript(t)
	s.commit(1)
	s.now += 24 * ms
	s.ack(1)
	// A sample that is 24 ms longer adds an eighth of that to the mean, and a quarter to the variation.
	s.wantTimeout((2+3+4*6)*ms, (2+3+4*6)*ms+us)
}

func TestBackoffDoublesUpToItsLimit(t *testing.T) {
	s := newScript(t)
	s.commit(1)
	for _, least := range []time.Duration{25 * ms, 50 * ms, 100 * ms, 130 * ms, 130 * ms, 130 * ms} {
		if wait := s.timeOut(); wait < least || wait > least*3/2 {
			t.Errorf("waited for %v, want about %v", wait, least)
		}
	}
}

func TestALongTimeoutStillDoublesOnce(t *testing.T) {
	r := newRig(t, line{latency: 145 * ms}, 0, 0)
	r.elapse(time.Second)
	r.send(100)
	s := &script{t, r.Sender, r.now}
	s.commit(1)
	for _, want := range []time.Duration{300 * ms, 600 * ms, 600 * ms} {
		if wait := s.timeOut(); wait < want || wait > want*3/2 {
			t.Errorf("waited for %v, want about %v", wait, want)
		}
	}
}

func TestABlockThatWasSentTwiceGivesNoRoundTrip(t *testing.T) {
	s := newScript(t)
	if s.stall(3, 2*time.Second); s.RTT() != 2*ms {
		t.Errorf("the round trip is %v", s.RTT())
	}
}

func TestEachSpuriousTimeoutQuadruplesTheNext(t *testing.T) {
	s := newScript(t)
	for _, want := range []time.Duration{100 * ms, 400 * ms, 1600 * ms} {
		s.stall(MaxBlocks, 2*time.Second) // its twelve acks are one sign
		s.wantTimeout(want, want)
	}
}

func TestASampleEndsWhatSpuriousTimeoutsHaveAdded(t *testing.T) {
	r := newRig(t, line{latency: 50 * ms}, 0, 0)
	r.stall(2 * time.Second)
	r.send(1)
	if r.send(1); r.Stats().Timeout != 110*ms {
		t.Errorf("%+v", r.Stats())
	}
}

func TestABlockThatIsAcknowledgedSoonUndoesTheBackoffOfStalls(t *testing.T) {
	s := newScript(t)
	for range 3 {
		s.stall(1, time.Second)
	}
	// This one is sent twice, so it gives no round trip either.
	s.commit(1)
	for s.resent() == 0 {
		s.nak()
	}
	s.ack(1)
	s.wantTimeout(25*ms, 40*ms)
}

// Each ack comes just when the answer to a copy would, if the timeouts were always the same.
func TestATimeoutThatLooksNeededIsNotAlwaysTakenForIt(t *testing.T) {
	s := newScript(t)
	for flight := 0; s.RTT() == 2*ms; flight++ {
		if flight == 5 {
			t.Fatal("the round trip of 77 ms was not learned")
		}
		s.stall(1, 75*ms+us)
	}
}

func TestEveryJumpInLatencyIsLearned(t *testing.T) {
	for _, depth := range []int{1, 3} {
		for rtt := 20 * ms; rtt < 2*time.Second; rtt += rtt / 50 {
			r := newRig(t, uart, 192, 0)
			r.depth, r.latency = depth, rtt/2
			r.send(15 * depth)
			settled := r.Stats().Retransmits
			if r.send(10); settled > uint64(20+rtt/(50*ms)) || r.Stats().Retransmits != settled {
				t.Errorf("%d blocks, %v: %d retransmissions, then %+v", depth, rtt, settled, r.Stats())
			}
		}
	}
}

func TestAnMCUIsSilentAfterFiveSecondsWithoutProgress(t *testing.T) {
	for name, fault := range map[string]func(*rig){
		"nothing comes back": func(r *rig) { r.drop = 1 },
		"only naks come back": func(r *rig) {
			seq := 0x10 | r.expected
			r.toMCU.fate = func(block []byte) []byte {
				if block[1] == seq {
					return nil
				}
				return block
			}
		},
	} {
		r := newRig(t, uart, 0, 0)
		fault(r)
		if took, err := r.try(MaxBlocks); !errors.Is(err, ErrSilent) || took != 5*time.Second {
			t.Errorf("%s: after %v: %v", name, took, err)
		}
	}
}

func TestNaksThatBringNoProgressAreTries(t *testing.T) {
	s := newScript(t)
	s.commit(1)
	for range 5 {
		s.wantStale(0)
	}
	if err := s.Tick(s.now + 5*time.Second); !errors.Is(err, ErrSilent) {
		t.Errorf("got %v", err)
	}
}

func TestTheTimeoutIsFiveSecondsAtMost(t *testing.T) {
	s := newScript(t)
	s.commit(1)
	s.now += time.Hour // the host was suspended
	s.ack(1)
	s.wantTimeout(5*time.Second, 5*time.Second)
}

func TestAnAckAsQuickAsTheQuickestRoundTripIsUsual(t *testing.T) {
	r := newRig(t, line{latency: 5 * ms}, 0, 0)
	r.latency = ms
	r.send(100)
	s := &script{t, r.Sender, r.now}
	s.commit(1)
	s.timeOut()
	s.wantResent(1)
	s.ack(1)
	s.commit(1)
	s.wantStale(0)
}

func TestASuspendedHostTriesAgainBeforeItGivesUp(t *testing.T) {
	s := newScript(t)
	s.stall(1, time.Second) // earlier tries do not count
	s.commit(1)
	s.ack(1)
	s.commit(1)
	s.now += time.Hour
	woke, tries := s.now, 0
	for ; s.Tick(s.now) == nil; s.now = s.Deadline() {
		tries += s.resent()
	}
	if took := s.now - woke; tries != 5 || took < 300*ms || took > 400*ms {
		t.Errorf("gave up after %d tries in %v", tries, took)
	}
}
