package stepper

import (
	"context"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/device/stepper/internal/compress"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A stream turns the times of steps into commands, in a queue of its own.
type stream struct {
	board   sdk.Client
	queue   *mcu.Queue
	stepper sdk.Stepper

	// ahead is how long before its start a run may leave. That outlasts a keep-alive, and
	// leaves the MCU's move queue to the motors whose steps come sooner.
	ahead mcu.Ticks

	compressor compress.Compressor
	buffer     []int64     // room for the clocks of two of the longest runs
	dirHigh    bool        // what the firmware was last told
	pause      *time.Timer // for a sender that waits for room
}

func newStream(board sdk.Client, stepper sdk.Stepper, maxError, keepAlive time.Duration) *stream {
	conn := board.Conn()
	s := &stream{
		queue: conn.NewQueue(mcu.DefaultQueueSize), stepper: stepper, ahead: conn.Clock().Span(keepAlive + time.Second/2),
		buffer: make([]int64, 0, 2*compress.MaxCount), pause: time.NewTimer(0),
	}
	s.board = board.With(mcu.Options{Queue: s.queue})
	// One tick of the error is spent on rounding each step down to a whole tick.
	s.compressor.MaxError = max(0, int64(conn.Clock().Span(maxError))-1)
	return s
}

// restart makes a stopped stepper take steps again, counted from now.
func (s *stream) restart(ctx context.Context, now mcu.Instant) error {
	s.compressor.Reset(int64(now))
	s.dirHigh = false
	if err := s.board.SendResetStepClock(ctx, sdk.ResetStepClock{OID: s.stepper, Clock: now}); err != nil {
		return err
	}
	return s.board.SendSetNextStepDir(ctx, sdk.SetNextStepDir{OID: s.stepper, Dir: s.dirHigh})
}

// roomPoll is how often a move looks for room in a full queue.
const roomPoll = 10 * time.Millisecond

// waitForRoom returns when send would not block. The end of a motion empties the queue.
func (s *stream) waitForRoom(ctx context.Context) error {
	for s.queue.Len()+2 > mcu.DefaultQueueSize {
		s.pause.Reset(roomPoll)
		select {
		case <-s.pause.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// next returns the next run of the steps, and when its first step is due.
func (s *stream) next(steps []int64) (compress.Run, mcu.Instant) {
	placed := s.compressor.Placed()
	run := s.compressor.Next(steps)
	return run, mcu.Instant(placed + run.Interval)
}

// send queues a run.
//
// A pause of any length needs no reset_step_clock. Firmware adds the interval to the
// latest step's clock modulo 1<<32, and the connection holds the command until its start
// is near enough for that to mean the right time.
func (s *stream) send(run compress.Run, start mcu.Instant, dirHigh bool) error {
	ctx, release := context.Background(), start.Add(-min(s.ahead, mcu.Ticks(start)))
	board := s.board.With(mcu.Options{MinClock: release, ReqClock: start})
	if dirHigh != s.dirHigh {
		if err := board.SendSetNextStepDir(ctx, sdk.SetNextStepDir{OID: s.stepper, Dir: dirHigh}); err != nil {
			return err
		}
		s.dirHigh = dirHigh
	}
	return board.SendQueueStep(ctx, sdk.QueueStep{
		OID: s.stepper, Interval: mcu.Ticks(run.Interval & math.MaxUint32), Count: uint16(run.Count), Add: run.Add,
	})
}
