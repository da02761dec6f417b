package mcu

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// A ConfigResult is what [Config.Apply] found.
type ConfigResult struct {
	// Fresh is true if the MCU was configured now, and false if it already had
	// this very configuration.
	Fresh bool
	CRC   uint32
	// MoveCount is the size of the MCU's move queue, which all steppers and
	// scheduled outputs share.
	MoveCount int
}

// A ConfigMismatchError says that the MCU already has another configuration.
// Nothing was sent.
type ConfigMismatchError struct {
	MCU, Host uint32 // the CRCs
}

// Error says how to go on.
func (e *ConfigMismatchError) Error() string {
	return fmt.Sprintf("the MCU has another configuration (CRC %d, not %d), "+
		"and keeps it until Supervise, Conn.Reset or kgen reset resets it", e.MCU, e.Host)
}

// A configState is how far Apply has come. It leaves notApplied for otherConfig or partlySent,
// and reaches applied from partlySent.
type configState uint8

const (
	notApplied  configState = iota
	otherConfig             // the MCU has another configuration
	partlySent              // the MCU may have some of the set-up, and would refuse to start over
	applied
)

func (c *Config) setState(state configState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state = state
}

func (c *Config) is(state configState) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state == state
}

// Apply configures the MCU, unless it has this configuration already. If it has
// another, the error is a [*ConfigMismatchError]; if it is shut down or rejects a
// command, a [*ShutdownError].
func (c *Config) Apply(ctx context.Context) (ConfigResult, error) {
	c.applying.Lock()
	defer c.applying.Unlock()
	devices := safety.Of(c.conn)
	halts := devices.Halts()
	plan, err := c.checkedPlan()
	if err != nil {
		return ConfigResult{}, err
	}
	b := c.conn.Binding()
	allocate, err := b.Parse(fmt.Sprintf("allocate_oids count=%d", plan.oids))
	if err != nil {
		return ConfigResult{}, fmt.Errorf("this firmware cannot be configured: %w", err)
	}
	setup := append([]codec.Untyped{allocate}, plan.setup...)
	crc := checksum(setup)
	finalize, err := b.Parse(fmt.Sprintf("finalize_config crc=%d", crc))
	if err != nil {
		return ConfigResult{}, fmt.Errorf("this firmware cannot be configured: %w", err)
	}

	before, err := c.exchange(ctx, nil)
	if err != nil {
		return ConfigResult{}, err
	}
	unwanted := func(entry initCommand) bool { return entry.onlyRestart && before.Fresh }
	ready, timed := cutAtTimed(slices.DeleteFunc(slices.Clone(plan.init), unwanted))
	commands := slices.Concat(plan.restart, ready)
	if before.Fresh {
		c.setState(partlySent)
		commands = slices.Concat(setup, []codec.Untyped{finalize}, ready)
	} else if before.CRC != crc {
		if !c.is(applied) { // or else the program has added to its own, and would again after a reset
			c.setState(otherConfig)
		}
		return ConfigResult{}, &ConfigMismatchError{MCU: before.CRC, Host: crc}
	}
	after, err := c.exchange(ctx, commands)
	if err != nil {
		return ConfigResult{}, err
	}
	if after.Fresh || after.CRC != crc {
		return ConfigResult{}, errors.New("the MCU did not keep the configuration that was sent")
	}
	c.setState(applied)
	c.conn.countMoves(after.MoveCount, plan.setup)
	devices.Configured(plan.oids)
	if !before.Fresh {
		if err := devices.Restart(ctx); err != nil {
			return ConfigResult{}, err
		}
	}
	if err := c.start(ctx, &plan, timed); err != nil {
		return ConfigResult{}, err
	}
	if err := devices.Resume(halts); err != nil {
		return ConfigResult{}, err
	}
	c.known.Store(int32(plan.oids))
	after.Fresh = before.Fresh
	return after, nil
}

// start sends the rest of the start-up commands. Each that takes a clock waits until all before
// it have run, so that nothing is ahead of it on the link.
func (c *Config) start(ctx context.Context, plan *configPlan, rest []initCommand) error {
	if len(rest) == 0 {
		return nil
	}
	// On a slow line, needless copies of the set-up may still be on their way. This queues behind them.
	if _, err := c.exchange(ctx, nil); err != nil {
		return err
	}
	var restarted Instant
	for len(rest) > 0 {
		start := c.startInstant()
		built := rest[0].build(start)
		if rest[0].onlyRestart {
			if timed, ok := built.(interface{ ActsAt() Instant }); ok {
				start = timed.ActsAt()
			}
			restarted = max(restarted, start)
		}
		timed, err := c.normalize(built)
		if err == nil {
			err = plan.checkOIDs(timed)
		}
		if err != nil {
			return err
		}
		var following []codec.Untyped
		following, rest = cutAtTimed(rest[1:])
		if _, err := c.exchange(ctx, append([]codec.Untyped{timed}, following...)); err != nil {
			return err
		}
	}
	return c.await(ctx, restarted)
}

// await returns once the MCU has got past an instant with no shutdown. What an earlier host has
// left in the move queue is not counted, so nothing else may use that until then.
func (c *Config) await(ctx context.Context, instant Instant) error {
	if instant == 0 {
		return nil
	}
	const clockError = 2 * time.Millisecond
	select {
	case <-time.After(time.Until(instant.Time(c.conn.Clock())) + clockError):
	case <-c.conn.Done():
	case <-ctx.Done():
	}
	_, err := c.exchange(ctx, nil)
	return err
}

// cutAtTimed returns the commands before the first that takes a clock, and the rest.
func cutAtTimed(init []initCommand) (ready []codec.Untyped, rest []initCommand) {
	for len(init) > 0 && init[0].build == nil {
		ready, init = append(ready, init[0].command), init[1:]
	}
	return ready, init
}

// startInstant returns a time for which a command that is sent now is early enough, even if it
// has to be sent again.
func (c *Config) startInstant() Instant {
	const margin = 200 * time.Millisecond // for a host that is held up
	clock, stats := c.conn.Clock(), c.conn.Stats()
	return clock.In(0).Add(min(clock.Span(margin+stats.RTT+stats.Timeout), link.Horizon))
}

// checksum covers the text of the commands, and so no id or enumeration value.
func checksum(commands []codec.Untyped) uint32 {
	lines := make([]string, len(commands))
	for i, u := range commands {
		lines[i] = u.String()
	}
	return crc32.ChecksumIEEE([]byte(strings.Join(lines, "\n")))
}

// exchange sends commands and get_config as one batch. Fresh in its result means
// that the MCU is not configured.
func (c *Config) exchange(ctx context.Context, commands []codec.Untyped) (ConfigResult, error) {
	getConfig := c.conn.Dictionary().Lookup(parse.Command, "get_config")
	if getConfig == nil {
		return ConfigResult{}, errors.New("this firmware cannot be configured: it has no get_config")
	}
	client := c.conn.With(Options{Batch: c.conn.NewBatch()})
	for _, u := range commands {
		if err := client.Send(ctx, u); err != nil {
			return ConfigResult{}, err
		}
	}
	answer, err := client.Query(ctx, codec.Untyped{Message: getConfig})
	if errors.Is(err, ErrNoResponse) && len(commands) > 0 {
		return c.exchange(ctx, nil)
	}
	if err != nil {
		return ConfigResult{}, err
	}
	if err := c.conn.ShutdownErr(); err != nil {
		return ConfigResult{}, err
	}
	configured, ok := answer.Arg("is_config")
	crc, hasCRC := answer.Arg("crc")
	if !ok || !hasCRC {
		return ConfigResult{}, fmt.Errorf("this firmware cannot be configured: %q lacks is_config or crc",
			answer.Message.Format)
	}
	moves, _ := answer.Arg("move_count")
	return ConfigResult{Fresh: configured.Int == 0, CRC: crc.Int, MoveCount: int(moves.Int)}, nil
}
