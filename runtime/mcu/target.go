package mcu

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/internal/setup"
)

// A target is what a connection offers its configuration. [setup.Target] describes the methods.
type target struct{ conn *Conn }

func (t target) Binding() *codec.Binding { return t.conn.Binding() }

func (t target) Encode(m codec.Message) ([]byte, error) {
	encoded, err := encode(m, t.Binding())
	if err != nil {
		return nil, err
	}
	_, _, err = t.conn.messages.check(encoded)
	return encoded, err
}

func (target) ActsAt(m codec.Message) uint64 { return uint64(actsAt(m)) }

func (t target) Soon() uint64 {
	stats := t.conn.Stats()
	return uint64(t.conn.Clock().In(safety.Notice(stats.RTT, stats.Timeout)))
}

func (t target) Await(ctx context.Context, instant uint64) {
	const margin = 2 * time.Millisecond // for a timer of the MCU's that fires late
	t.sleep(ctx, time.Until(Instant(instant).Time(t.conn.Clock()))+t.conn.Stats().ClockError+margin)
}

func (t target) sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-t.conn.Done():
	case <-ctx.Done():
	}
}

// Exchange sends the commands and get_config as one batch.
func (t target) Exchange(ctx context.Context, commands []codec.Untyped) (setup.Report, error) {
	getConfig := t.conn.Dictionary().Lookup(parse.Command, "get_config")
	if getConfig == nil {
		return setup.Report{}, errors.New("this firmware cannot be configured: it has no get_config")
	}
	client := t.conn.With(Options{Batch: t.conn.NewBatch()})
	for _, u := range commands {
		if err := client.Send(ctx, u); err != nil {
			return setup.Report{}, err
		}
	}
	answer, err := client.Query(ctx, codec.Untyped{Message: getConfig})
	if errors.Is(err, ErrNoResponse) && len(commands) > 0 {
		return t.Exchange(ctx, nil)
	}
	if err != nil {
		return setup.Report{}, err
	}
	if err := t.conn.ShutdownErr(); err != nil {
		return setup.Report{}, err
	}
	configured, ok := answer.Arg("is_config")
	crc, hasCRC := answer.Arg("crc")
	if !ok || !hasCRC {
		return setup.Report{}, fmt.Errorf("this firmware cannot be configured: %q lacks is_config or crc",
			answer.Message.Format)
	}
	moves, _ := answer.Arg("move_count")
	return setup.Report{Configured: configured.Int != 0, CRC: crc.Int, MoveCount: int(moves.Int)}, nil
}

// Drain queues a question behind the needless copies of blocks that a slow line may still hold. While it
// waits there it can be copied too. So it is asked until one gets through with no retransmission, and the
// copies of each get as long to drain as it took.
func (t target) Drain(ctx context.Context) error {
	const mostTries = 5 // a line that loses blocks may never be free of them
	for range mostTries {
		before, asked := t.conn.Stats().Retransmits, time.Now()
		if _, err := t.Exchange(ctx, nil); err != nil || t.conn.Stats().Retransmits == before {
			return err
		}
		t.sleep(ctx, time.Since(asked))
	}
	return nil
}

// Configured makes the link keep within the move queue, and the watcher keep pace with the watchdogs.
func (t target) Configured(layout setup.Layout) {
	c := t.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	c.traffic.link.CountMoves(min(max(layout.MoveCount, 0), math.MaxUint16), layout.Movers)
	for object, span := range layout.Watchdogs {
		c.outages.Watch(object, c.Clock().Duration(Ticks(span)))
	}
	c.wakeWatcherLocked()
	c.pumpYielding()
}
