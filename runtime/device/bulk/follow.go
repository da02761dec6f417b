package bulk

import (
	"context"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/budget"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// searchInterval is how often a stream asks for a status until its times are precise, if the
	// line has room for that.
	searchInterval = 8 * time.Millisecond
	// A stream ends with ErrNoSamples once it has given nothing for patience, beyond the time that a slow
	// sensor needs, and through patientRequests requests for a status. Counting requests keeps a slow or
	// stalled link from being blamed on the chip.
	patience, patientRequests = 3 * time.Second, 32
	// clockError is added to both ends of the moment of a status, in seconds.
	clockError = 5e-6
)

func (s *Stream[T]) onData(m sdk.SensorBulkData, meta mcu.Meta) { s.takeData(m.Sequence, m.Data, meta) }
func (s *Stream[T]) onOldData(m sdk.ADXL345Data, meta mcu.Meta) { s.takeData(m.Sequence, m.Data, meta) }

func (s *Stream[T]) takeData(sequence uint16, data []byte, meta mcu.Meta) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.wantsLocked(meta) {
		return
	}
	size := s.config.Size
	for index := s.ledger.beginBlock(sequence); len(data) >= size; index, data = index+1, data[size:] {
		if value, ok := s.config.Decode(data[:size]); ok {
			s.ledger.hold(index, value)
		}
	}
	s.ledger.release()
}

func (s *Stream[T]) wantsLocked(meta mcu.Meta) bool { return s.running && meta.Received.After(s.began) }

func (s *Stream[T]) onStatus(m sdk.SensorBulkStatus, meta mcu.Meta) {
	counts := status{
		sequence: m.NextSequence, buffered: int(m.Buffered) / s.config.Size, overflows: m.PossibleOverflows,
	}
	s.takeStatus(counts, m.Clock, m.QueryTicks, meta)
}

func (s *Stream[T]) onOldStatus(m sdk.ADXL345Status, meta mcu.Meta) {
	// This firmware passes on the chip's register as it is, also after a glitch on the bus.
	const triggered, deepest = 0x80, 32
	if inChip := int(m.FIFO &^ triggered); inChip <= deepest {
		counts := status{
			sequence: m.NextSequence, buffered: int(m.Buffered)/s.config.Size + inChip, overflows: m.LimitCount,
		}
		s.takeStatus(counts, m.Clock, m.QueryTicks, meta)
	}
}

func (s *Stream[T]) takeStatus(st status, at mcu.Instant, took mcu.Ticks, meta mcu.Meta) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.wantsLocked(meta) {
		return
	}
	at = s.clock.ExtendAt(uint32(at), meta.Received) // the SDK leaves a clock of zero as it is
	st.early, st.late = s.secondsLocked(at)-clockError, s.secondsLocked(at.Add(took))+clockError
	s.ledger.note(st)
	s.aimLocked((st.early+st.late)/2 - s.asked)
}

func (s *Stream[T]) secondsLocked(at mcu.Instant) float64 {
	return float64(at.Sub(s.origin)) / s.frequency
}

// aimLocked times the next request so that, if it is as long on its way as the last, it arrives
// just when a sample is expected. Whether that has been taken by then tells the most.
func (s *Stream[T]) aimLocked(delay float64) {
	t := &s.ledger.timeline
	pause := max(searchInterval.Seconds(), 2*budget.StatusBytes/s.line.Spare())
	if s.ledger.settled() {
		pause = budget.StatusInterval.Seconds()
	}
	if !t.empty() {
		arrival := s.secondsLocked(s.clock.In(0)) + max(delay, 0)
		period, _ := t.period()
		ahead := math.Ceil((arrival + pause - t.time(t.origin)) / period)
		pause = min(max(t.time(t.origin+int64(ahead))-arrival, pause/2), pause+period)
	}
	s.timer.Reset(time.Duration(pause * float64(time.Second)))
}

// tick asks for a status, and sees to it that one is asked for again if that is lost.
func (s *Stream[T]) tick() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.running {
		return
	}
	slowest := time.Duration(float64(2*memory) / s.config.Rate * float64(time.Second))
	err := feature.Ready(s.conn, s.config.Object)
	if err == nil && time.Since(s.emitted) > patience+slowest && s.fruitless > patientRequests {
		err = ErrNoSamples
	}
	if err == nil && s.asking.Len() == 0 { // so this does not block
		s.asked = s.secondsLocked(s.clock.In(0))
		s.fruitless++
		err = s.conn.With(mcu.Options{Queue: s.asking}).SendEncoded(context.Background(), s.ask, nil)
	}
	if err != nil {
		s.endLocked(err)
		return
	}
	s.timer.Reset(budget.StatusInterval + s.conn.Stats().RTT)
}
