package mcu

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/clocksync"
	"github.com/kgen-project/kgen/runtime/internal/link"
)

const (
	// samplePeriod is a little under a second, so that samples do not keep step
	// with the MCU's own periodic work.
	samplePeriod = 980 * time.Millisecond
	// Samples come four times as often at first, while the drift is unknown,
	// unless the link is saturated: each would cost it a round trip.
	warmUp       = 30 * time.Second
	firstSamples = 3
	// A request that waited on the wire behind our own blocks would put the estimate ahead. So a sample holds up
	// other traffic until the line is idle, which costs a round trip. It does that for one part in quietShare of
	// the time at most, and only where the hold is too short to make a command miss its ReqClock, or a
	// motor its keep-alive.
	quietShare  = 50
	longestHold = 100 * time.Millisecond
	// statePeriod is how soon a shutdown is found whose message was lost.
	statePeriod = 2500 * time.Millisecond
	// An idle MCU is asked something this many times within the silence limit, and within the span of a
	// watchdog, so that an outage which starves one is seen.
	probesPerSilence, probesPerWatchdog = 4, 3
	shortestProbe                       = 25 * time.Millisecond
)

// A sample says that the MCU read ticks between two host times.
type sample struct {
	sent, received time.Duration
	ticks          uint64
	traffic        clocksync.Traffic
}

// A watcher follows the MCU's clock for as long as the connection lasts. Its traffic is also
// what shows that an idle MCU is still there.
type watcher struct {
	conn    *Conn
	command string // that reads the clock
	widest  string // the one that gives the most of its bits
	reading reading
	latest  sample
	quietAt time.Duration // when a sample may hold up other traffic again

	warmFrom, sampleDue, stateAsked time.Duration
}

// begin takes the first samples, and so finds the command to go on with.
func (w *watcher) begin(ctx context.Context) error {
	c := w.conn
	if c.clock.nominal == 0 {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, command := range []string{catalog.GetUptime, catalog.GetClock, catalog.GetStatus} {
		s, err := w.readYielding(ctx, command)
		if cannotAsk(err) {
			continue
		}
		if err != nil {
			return err
		}
		if !c.clock.synced {
			c.clock.estimate, c.clock.synced = clocksync.New(c.clock.nominal), true
			c.traffic.link.Begin(s.ticks)
		}
		w.command, w.widest = command, cmp.Or(w.widest, command)
		w.addLocked(s)
		if command != catalog.GetUptime {
			break
		}
	}
	for i := 1; i < firstSamples && c.clock.synced; i++ {
		if err := w.sampleYielding(ctx); err != nil && !cannotAsk(err) {
			return err
		}
	}
	return nil
}

// limitSilenceLocked sets how long the MCU may acknowledge nothing.
func (c *Conn) limitSilenceLocked(limit time.Duration) {
	c.silenceLimit = limit
	c.traffic.link.SetSilenceLimit(limit)
	c.wakeWatcherLocked()
}

func (c *Conn) wakeWatcherLocked() { c.watcherTimer.Set(0) }

// run ignores errors: a lost sample is soon replaced, and the link itself ends a connection that has failed.
func (w *watcher) run() {
	c := w.conn
	w.stateAsked = c.now()
	w.sampleDue = w.stateAsked + samplePeriod/4
	for open := true; open; open = c.watcherTimer.Wait() {
		c.mu.Lock()
		w.askWhatIsDueYielding(context.Background())
		c.watcherTimer.Set(min(w.sampleDueLocked(), w.probeDueLocked()) - c.now())
		c.mu.Unlock()
	}
}

func (w *watcher) askWhatIsDueYielding(ctx context.Context) {
	c := w.conn
	if now := c.now(); now >= w.sampleDueLocked() {
		w.sampleDue = now + w.periodLocked()
		if c.clock.synced {
			_ = w.sampleYielding(ctx)
		} else {
			c.pingYielding(ctx)
		}
	}
	now := c.now()
	probeDue := now >= w.probeDueLocked()
	switch {
	case c.messages.stateQuery != "" && (probeDue || now-w.stateAsked >= statePeriod):
		w.stateAsked = now
		_ = c.confirmYielding(ctx)
	case probeDue:
		w.stateAsked = now
		c.pingYielding(ctx)
	}
}

func (w *watcher) sampleDueLocked() time.Duration {
	if w.conn.clock.suspension.stale {
		return 0
	}
	return w.sampleDue
}

// probeDueLocked returns when to ask for the MCU's state, where samples alone are too far apart to show
// an outage in time. That question also finds a shutdown whose message was lost.
func (w *watcher) probeDueLocked() time.Duration {
	c := w.conn
	if period := min(c.silenceLimit/probesPerSilence, c.outages.ShortestWatchdog()/probesPerWatchdog); period < samplePeriod {
		return w.stateAsked + max(period, shortestProbe)
	}
	return link.Never
}

func (w *watcher) periodLocked() time.Duration {
	if w.conn.now() < w.warmFrom+warmUp && !w.conn.traffic.link.Saturated() {
		return samplePeriod / 4
	}
	return samplePeriod
}

func (w *watcher) sampleYielding(ctx context.Context) error {
	c := w.conn
	suspension := &c.clock.suspension
	command := w.command
	if suspension.stale {
		command = w.widest // 32 bits may have wrapped any number of times
	}
	s, err := w.readYielding(ctx, command)
	if err != nil {
		return err
	}
	if suspension.stale && s.sent < suspension.noticed {
		return nil // the clock may have been read before the host was suspended
	}
	plausible := c.clock.estimate.Plausible(s.sent, s.received, s.ticks)
	if !plausible && w.widest == catalog.GetUptime {
		// Either the host was suspended, or the MCU restarted and its word of that
		// was lost. Only all 64 bits can tell.
		if command != w.widest {
			if s, err = w.readYielding(ctx, w.widest); err != nil {
				return err
			}
		}
		if w.bootedSinceLatest(s) {
			c.failLocked(fmt.Errorf("%w: its clock went back", ErrRestarted))
			return c.err
		}
	}
	if suspension.stale || !plausible {
		w.warmFrom = s.sent
		c.resumeClockLocked(s)
	}
	w.addLocked(s)
	c.pumpYielding() // held commands are now due at another host time
	return nil
}

// readYielding asks for the clock, of which get_uptime gives 64 bits and the other commands 32.
func (w *watcher) readYielding(ctx context.Context, command string) (sample, error) {
	c, r := w.conn, &w.reading
	r.sampling = link.Sample
	before := c.traffic.link.Stats()
	if c.now() >= w.quietAt && before.RTT < longestHold && !c.traffic.link.Recovering() {
		r.sampling = link.QuietSample
	}
	if err := c.askYielding(ctx, command, r); err != nil {
		return sample{}, err
	}
	low, ok := r.int(catalog.ClockParam)
	if !ok {
		return sample{}, errNoSuchQuery
	}
	s := sample{r.sent, r.received, uint64(low), c.clock.trafficDuring(r)}
	if r.sampling == link.QuietSample && c.traffic.link.Queued() > 0 {
		w.quietAt = r.sent + quietShare*min(r.received-r.sent, c.traffic.link.Stats().RTT)
	}
	if c.traffic.link.Stats().Retransmits != before.Retransmits {
		s.traffic = clocksync.Unknown // a loss ends the wait for an idle line, as its recovery can take long
	}
	if high, ok := r.int(catalog.UptimeHighParam); ok {
		s.ticks |= uint64(high) << 32
	} else if c.clock.synced {
		s.ticks = c.clock.extend(low, s.received)
	}
	return s, nil
}

func (w *watcher) addLocked(s sample) {
	w.latest = s
	w.conn.clock.estimate.AddAmid(s.traffic, s.sent, s.received, s.ticks)
}

func (w *watcher) bootedSinceLatest(uptime sample) bool {
	elapsed := (uptime.sent - w.latest.received).Seconds() * w.conn.clock.nominal
	return uptime.ticks < w.latest.ticks || uptime.ticks != w.latest.ticks && float64(uptime.ticks) < 0.9*elapsed
}
