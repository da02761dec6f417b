package stepper

import (
	"context"
	"math"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/device/stepper/internal/compress"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A stream packs the steps of one motor into runs.
type stream struct {
	compressor compress.Compressor
	buffer     []int64 // room for the clocks of two of the longest runs
	pending    []int64 // the clocks in it of steps that are in no run yet

	direction int64       // of those steps: 1 or -1
	told      int64       // the direction that the firmware has, or 0 if it has none
	lastTurn  mcu.Instant // the first step after the latest change of direction
}

func newStream(maxError mcu.Ticks) *stream {
	s := &stream{buffer: make([]int64, 0, 2*compress.MaxCount)}
	// One tick of the error is spent on rounding each step down to a whole tick.
	s.compressor.MaxError = max(0, int64(maxError)-1)
	return s
}

// restart forgets all steps, and counts the next from now.
func (s *stream) restart(now mcu.Instant) {
	s.compressor.Reset(int64(now))
	s.pending, s.told, s.lastTurn = s.buffer, 0, 0
}

// first returns the clock of the first pending step.
func (s *stream) first() mcu.Instant {
	if len(s.pending) == 0 {
		return never
	}
	return mcu.Instant(s.pending[0])
}

// outboxSize is how many commands may wait for the link or for the MCU's move queue.
const outboxSize = mcu.DefaultQueueSize

// An outbox is a queue for the commands of a motion, which knows how far its steps have left.
type outbox struct {
	board sdk.Client
	queue *mcu.Queue
	batch *mcu.Batch
	// dues has, for each command, the clock of the first step that cannot leave before it.
	dues   [outboxSize]mcu.Instant
	queued uint
}

// prompt returns the client for one command that leaves at once.
func (o *outbox) prompt(due mcu.Instant) sdk.Client {
	o.dues[o.queued%outboxSize] = due
	o.queued++
	return o.board
}

// batched returns the client for one command of the batch.
func (o *outbox) batched(due mcu.Instant) sdk.Client {
	return o.prompt(due).With(mcu.Options{Batch: o.batch})
}

// timed returns the client for one command of a run, which takes a place in the move queue until it starts.
func (o *outbox) timed(start mcu.Instant) sdk.Client {
	return o.prompt(start).With(mcu.Options{ReqClock: start})
}

// hurry makes the timed commands leave now, by a prompt one that changes nothing. The connection
// would keep the last of them until they are nearly due, to fill a block. The option Eager would also
// prevent that, but it takes places in the move queue that are meant for outputs.
func (o *outbox) hurry(m *Motor, due mcu.Instant) error {
	return o.prompt(due).SendSetNextStepDir(context.Background(), m.heading())
}

// firstUnsent returns the clock of the first step whose command has not left.
func (o *outbox) firstUnsent() mcu.Instant {
	waiting := uint(o.queue.Len())
	if waiting == 0 {
		return never
	}
	return o.dues[(o.queued-waiting)%outboxSize]
}

// firstUnqueued returns the clock of the first step that has no command yet.
func (mo *motion) firstUnqueued() mcu.Instant {
	first := never
	for axis, m := range mo.motors {
		first = min(first, m.stream.first(), mo.driver.instant(mo.plan.Next(axis)))
	}
	return first
}

// firstUnsent returns the clock of the first step that is not on its way to the MCU.
func (mo *motion) firstUnsent() mcu.Instant {
	return min(mo.outbox().firstUnsent(), mo.firstUnqueued())
}

// sendRuns queues the runs that start before an instant, earliest first, as far as there is room.
func (mo *motion) sendRuns(before mcu.Instant) error {
	var last *Motor
	// A run can take two commands, and one more follows the last.
	for room := outboxSize - mo.outbox().queue.Len(); room >= 3; room -= 2 {
		m := mo.nextToStep()
		if m.stream.first() >= before {
			break
		}
		if err := mo.sendRun(m); err != nil {
			return err
		}
		last = m
	}
	if last == nil {
		return nil
	}
	return mo.outbox().hurry(last, mo.firstUnqueued())
}

// nextToStep gives each stream the steps that are fixed, and returns the motor whose next is first.
func (mo *motion) nextToStep() *Motor {
	next := mo.motors[0]
	for axis, m := range mo.motors {
		s := m.stream
		if cap(s.pending) < compress.MaxCount {
			s.pending = append(s.buffer, s.pending...)
		}
		s.pending, s.direction = mo.plan.Steps(axis, &mo.driver.mapping, s.pending, s.direction)
		if s.first() < next.stream.first() {
			next = m
		}
	}
	return next
}

// sendRun queues the next run of a motor.
//
// A pause of any length needs no reset_step_clock. Firmware adds the interval to the latest step's
// clock modulo 1<<32, and a run leaves so shortly before its start that this means the right time.
func (mo *motion) sendRun(m *Motor) error {
	ctx, s, out := context.Background(), m.stream, mo.outbox()
	placed := s.compressor.Placed()
	run := s.compressor.Next(s.pending)
	start := mcu.Instant(placed + run.Interval)
	s.pending = s.pending[run.Count:]
	if s.told != s.direction {
		if s.told != 0 {
			s.lastTurn = start
		}
		s.told = s.direction
		if err := out.timed(start).SendSetNextStepDir(ctx, m.heading()); err != nil {
			return err
		}
	}
	return out.timed(start).SendQueueStep(ctx, sdk.QueueStep{
		OID: m.stepper, Interval: mcu.Ticks(run.Interval & math.MaxUint32), Count: uint16(run.Count), Add: run.Add,
	})
}

// heading returns the command for the direction of the motor's latest run.
func (m *Motor) heading() sdk.SetNextStepDir {
	return sdk.SetNextStepDir{OID: m.stepper, Dir: m.dir.Level(m.stream.told > 0)}
}
