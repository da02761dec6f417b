package bulk

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/budget"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/feed"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// The ways in which a stream ends on a sound connection.
var (
	// ErrStopped means that the stream has been stopped, or has not been started.
	ErrStopped = safety.Errorf("the sensor's stream is not running")
	// ErrNoSamples means that seconds have passed with no sample that could be used.
	ErrNoSamples = safety.Errorf("the sensor gives no usable samples: check its wires and its power, " +
		"and that it is set to the stream's rate")
)

// A Sample is one measurement.
type Sample[T any] struct {
	Value T
	// Time is when the chip took it. It is always after that of the sample before.
	Time time.Time
	// Lost is how many samples are missing just before this one: in the chip, on its bus, on
	// the link, or because the program fell more than 5 s behind.
	Lost int
}

// A Stream is a sensor's samples, in order. It is safe for concurrent use.
type Stream[T any] struct {
	config    Config[T]
	conn      *mcu.Conn
	clock     mcu.Clock
	frequency float64    // the clock's nominal one
	queue     *mcu.Queue // for Start and Stop
	asking    *mcu.Queue // for the status, whose loss in a shutdown is no error of theirs
	ask       []byte     // the status command, encoded
	samples   *feed.Feed[Sample[T]]
	reader    *feed.Reader[Sample[T]]
	line      *budget.Line
	turn      chan struct{} // is full during Start and Stop

	mu        sync.Mutex
	running   bool
	began     time.Time   // what arrived before is left from an earlier stream
	origin    mcu.Instant // from which the ledger counts its seconds
	ledger    ledger[T]
	emitted   time.Time // when the latest sample was passed on
	fruitless int       // how many statuses have been asked for since
	times     feature.Rising
	share     float64 // what it has taken of the line

	timer *time.Timer // asks for the next status
	asked float64     // when the latest one was asked for, in the ledger's seconds
}

// Start starts the stream, or starts it over. The first samples come once their times are
// known, which takes from 0.1 s at thousands of samples a second to 1 s at tens, and a few seconds
// on a slow link. Start is refused if the line cannot carry the samples beside the streams that run.
func (s *Stream[T]) Start(ctx context.Context) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := s.stop(ctx); err != nil {
		return err
	}
	if err := s.begin(); err != nil {
		return err
	}
	if err := s.run(ctx, s.config.Start(feature.Soon(s.conn))); err != nil {
		return errors.Join(err, s.stop(context.Background()))
	}
	s.tick()
	return nil
}

func (s *Stream[T]) begin() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if excess := s.line.Start(s.config.bytes()); excess != nil {
		return s.config.explain(excess)
	}
	s.share, s.fruitless = s.config.bytes(), 0
	s.running, s.began, s.emitted, s.origin = true, time.Now(), time.Now(), s.clock.In(0)
	s.ledger.reset()
	s.samples.Restart()
	return nil
}

// Stop ends the stream, and returns when the MCU has confirmed that, or the connection is lost.
// What has arrived can still be read, but for about the last 50 ms.
func (s *Stream[T]) Stop() error {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	return s.stop(context.Background())
}

func (s *Stream[T]) stop(ctx context.Context) error {
	s.mu.Lock()
	s.endLocked(ErrStopped)
	s.mu.Unlock()
	s.asking.Discard()
	s.queue.Discard()
	return s.run(ctx, s.config.Stop)
}

func (s *Stream[T]) endLocked(why error) {
	if !errors.Is(why, ErrNoSamples) { // after which firmware goes on until it is stopped
		s.line.Stop(s.share)
		s.share = 0
	}
	if s.running {
		s.running = false
		s.timer.Stop()
		s.ledger.finish()
		s.samples.End(why)
	}
}

// run sends commands together, and waits until they have run.
func (s *Stream[T]) run(ctx context.Context, commands []codec.Message) error {
	if err := feature.Ready(s.conn, s.config.Object); err != nil {
		return err
	}
	batch := s.queue.NewBatch()
	atOnce := s.conn.With(mcu.Options{Batch: batch, Eager: true})
	for _, command := range commands {
		if err := atOnce.Send(ctx, command); err != nil {
			return err
		}
	}
	if err := batch.Send(ctx); err != nil {
		return err
	}
	return s.queue.Flush(ctx)
}

// Read waits for the next sample. Those that have arrived come before any error: a shutdown,
// the end of the connection, [ErrStopped] or [ErrNoSamples].
//
// Read is for one goroutine: a second that waits in it gets [device.ErrSecondReader] at the next sample.
func (s *Stream[T]) Read(ctx context.Context) (Sample[T], error) { return s.reader.Read(ctx) }

// NewReader returns another [Stream.Read], of the samples from now on, which takes none from the rest.
func (s *Stream[T]) NewReader() device.Reader[Sample[T]] { return s.samples.NewReader() }

// Latest returns the newest sample, however often it is asked, and disturbs no reader. It waits only for
// the first after Start. The sample's Lost is 0. Once the stream has ended it returns only the reason.
func (s *Stream[T]) Latest(ctx context.Context) (Sample[T], error) { return s.samples.Latest(ctx) }

func (s *Stream[T]) emit(number int64, at float64, value T) {
	s.emitted, s.fruitless = time.Now(), 0
	taken := s.origin.Add(mcu.Ticks(at * s.frequency)).Time(s.clock)
	period := time.Duration(float64(time.Second) / s.config.Rate)
	s.samples.Put(number, Sample[T]{Value: value, Time: s.times.Next(taken, period)})
}

func (s Sample[T]) withLost(lost int) Sample[T] {
	s.Lost = lost
	return s
}
