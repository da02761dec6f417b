// Package recovery gets blocks to an MCU once and in order, over a wire that loses, damages and repeats them. It
// finds the MCU's sequence number, keeps the blocks in flight, and decides when to send them again. It knows nothing
// of what they hold.
//
// A Sender has no I/O, goroutine, lock or clock. Its owner passes it each frame and the time, and writes what it
// appends:
//
//	s.Receive(frame, now)
//	err := s.Tick(now) // at s.Deadline()
//	out = s.Emit(out[:0], now)
//	for s.Room() > 0 && more {
//		out, block = s.Commit(out, 0, content, now)
//	}
//
// Blocks are numbered with 64 bits here, and never 0; the wire carries the low four.
//
// The MCU runs only the block that it expects, and answers every block with an empty one: an ack if that acknowledges
// something new, and a nak if not. So recovery is go-back-N: a retransmission is a sync byte and a copy of each block that
// has not arrived. The hard part is that a nak does not say which transmission it answers, and that a duplicated ack
// looks like one. Each rule below has a test that fails without it.
//
// # Naks
//
// Every nak restarts the timer, and causes a retransmission at once unless it is stale. These are stale:
//
//   - After going back over n blocks, the next n − 1, since each block behind the lost one brings a nak too.
//   - One more, if the ack comes before any of those. The first nak may have been a duplicate, and then all n copies bring one.
//   - After a spurious timeout, one for each copy, since the copies are still on their way.
//   - One that comes more than the longest round trip after the latest transmission, and so answers an earlier one.
//   - All, after six retransmissions in a row for naks. That is a storm, in which the copies of each cause the next.
//
// The count ends at a timeout, and as in TCP NewReno when a block is acknowledged that was first sent after the retransmission.
//
// # The timer
//
// The timeout is that of RFC 6298: the smoothed round trip plus four times its variation, or plus 10 ms if that is more.
// That sum is the longest round trip. The timeout is at least 25 ms and at most 5 s.
//
//   - Only a block that was sent once gives a round trip (Karn's rule), since the ack of any other may answer either transmission.
//   - Each timeout doubles the next, up to 130 ms or twice the first, and any progress ends that backoff. A lossy line needs
//     many tries, and gives few round trips.
//   - A timeout was spurious if its ack follows the last copy sooner than the shortest round trip, or later than a usual one,
//     since it then answers an earlier transmission. An ack that is on time for the newest block does not count: after an
//     outage, a new block's nak stands in for a lost ack.
//   - A spurious timeout sets a floor under the next, of four usual ones and then fourfold, until the next round trip is measured. The
//     line may have become slow, but one long delay is more often a stall, hence the steps. The floor is at most 1.5 times
//     what the latest acknowledged block took in all, as no round trip is longer than that.
//   - From a timeout until the next round trip, timeouts have up to 50% of random jitter. A late ack could otherwise seem to
//     answer a copy every time.
//   - The MCU is silent after its silence limit and five retransmissions with no progress. Time alone may have passed while
//     the host was suspended.
//
// # Responses
//
// A response shows that its block has arrived, which is progress, and stands in for lost acks of earlier blocks. That block
// is not sent again, unless it is the last: the nak for its copy then stands in for its ack.
//
// # A stalled MCU
//
// An MCU that has been busy answers all that is in its receive buffer at once, and each copy there adds five bytes to a
// transmit buffer that may hold only 96. So after two copies, or before one that would fit only in part, timeouts fill the
// rest of RECEIVE_WINDOW with sync bytes. Those cost no nak, and a stalled MCU drops what follows. Copies that a nak asks
// for are not limited: the MCU is then running, and a UART sends each nak faster than the next block arrives.
//
// # Another sequence
//
// A sequence number that cannot answer any block in flight is a stray. It may be an echo, or the MCU may have restarted,
// so no new block leaves until a good one comes. Three strays over two timeouts end the link.
package recovery
