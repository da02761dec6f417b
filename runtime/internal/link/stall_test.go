package link

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link/recovery"
	"github.com/kgen-project/kgen/runtime/wire"
)

// stall lets this long pass with an MCU that is too busy to receive, or to answer.
func (b *bench) stall(d time.Duration) {
	b.t.Helper()
	waiting := len(b.toMCU)
	for end := b.now + d; b.now < end; b.toMCU = b.toMCU[:waiting] {
		if err := b.timeout(); err != nil {
			b.t.Fatal(err)
		}
		b.emit()
	}
	b.now += 50 * time.Millisecond
}

// wantQuickRetransmit loses the next block, and fails if the link is slow to send it again.
func (b *bench) wantQuickRetransmit() {
	b.t.Helper()
	if err := b.settle(); err != nil {
		b.t.Fatal(err)
	}
	b.push(1, false)
	b.emit()
	b.toMCU = nil
	lost := b.now
	if err := b.settle(); err != nil || b.now-lost > 500*time.Millisecond {
		b.t.Errorf("the lost block ran after %v: %v", b.now-lost, err)
	}
}

func TestTheAcksThatEndAStallLeaveTheTimeoutShort(t *testing.T) {
	b := settled(t, 0)
	b.push(recovery.MaxBlocks, true)
	b.emit()
	b.stall(2 * time.Second)
	b.wantQuickRetransmit()
}

func TestAnAckThatStandsInForALostOneIsNoRoundTrip(t *testing.T) {
	b := settled(t, 0)
	b.push(7, false) // the seventh has a response
	b.emit()
	b.runBlock()
	b.receiveBlock()
	b.toHost = nil // its ack
	b.push(1, true)
	b.emit()
	b.toMCU[0][1] ^= 1 // damaged, so that the MCU ends its stall with a nak
	b.stall(2 * time.Second)
	b.runBlock()
	b.receiveBlock()
	if rtt := b.link.Stats().RTT; rtt > time.Millisecond {
		t.Errorf("a wire that takes no time has a round trip of %v", rtt)
	}
	b.wantQuickRetransmit()
}

func TestABlockThatIsAcknowledgedSoonUndoesTheBackoffOfStalls(t *testing.T) {
	b := settled(t, 0)
	for range 4 {
		b.push(1, false)
		b.emit()
		b.stall(time.Second)
		b.runBlock()
		b.receiveBlock()
	}
	// This one is sent twice, so it gives no round trip either; but it takes only 10 ms.
	b.push(1, false)
	b.emit()
	b.link.Receive(&wire.Frame{Seq: b.expected}, b.now) // a nak
	b.emit()
	b.now += 10 * time.Millisecond
	b.wantQuickRetransmit()
}
