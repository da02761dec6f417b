package stepper

import (
	"slices"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/device/stepper/internal/plan"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/internal/timer"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A driver runs all motors of one connection. Calls only add moves to a plan, in the host's time.
// At each tick the driver turns the next part of every plan into commands, through one mapping to
// the MCU's clock, and then renews one deadline for all.
type driver struct {
	// mu guards the driver, its motors and their motions. It is never held while anything waits.
	mu sync.Mutex

	conn  *mcu.Conn
	clock mcu.Clock
	epoch time.Time   // from which the times of plans count
	timer timer.Timer // of the next tick

	// control carries deadlines and the pulls of triggers. They share a queue so that no deadline
	// of one motion can arrive during the next.
	control   sdk.Client
	queue     *mcu.Queue
	deadlines *mcu.Batch

	motors    []*Motor
	running   []*motion    // those that are moving or braking
	mapping   plan.Mapping // while any is
	failures  uint64       // how often a motion has failed
	followers int          // the calls that each tick must wake
}

// A moment is the present, and how the link is doing.
type moment struct {
	clock mcu.Instant
	time  time.Duration // that the mapping gives for that clock

	lead, roundTrip time.Duration // see startLead
	linkLead        time.Duration // see feature.Lead
}

const (
	// usualReach is the least by which the steps of a lone motor leave ahead of their time.
	usualReach = 750 * time.Millisecond
	// runAhead is how far beyond its reach a run may go. Longer runs would save few commands, and
	// keep the mapping from following the clock.
	runAhead = 750 * time.Millisecond
	// shortestPiece is how long the mapping takes to make up for an error, at least.
	shortestPiece = 250 * time.Millisecond
	// longestStart bounds the wait before a move on a link that loses many blocks.
	longestStart = 600 * time.Millisecond
	// shortestTick keeps a driver whose steps cannot leave from spinning.
	shortestTick = 2 * time.Millisecond
)

// join adds a motor to the driver of its connection.
func join(board sdk.Client, m *Motor) {
	conn := board.Conn()
	devices := safety.Of(conn)
	d := safety.Shared[driver](devices)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.conn == nil {
		d.conn, d.clock, d.epoch, d.queue = conn, conn.Clock(), time.Now(), conn.NewQueue(0)
		d.control, d.deadlines = board.With(mcu.Options{Queue: d.queue}), d.queue.NewBatch()
		d.timer = devices.NewTimer(d.ring)
	}
	m.driver, m.guard = d, devices.NewGuard(guarded{m, d})
	m.solo = newMotion([]*Motor{m})
	m.motion = m.solo
	d.motors = append(d.motors, m)
}

// lock takes the driver's lock, and acts on what the connection has to tell.
func (d *driver) lock() {
	d.mu.Lock()
	d.takeNews()
}

func (d *driver) takeNews() {
	for _, m := range d.motors {
		switch news := m.guard.TakeNews(); {
		case news.Halt != nil:
			m.motion.abandon(news.Halt)
		case news.Lost || news.ClockJumped:
			d.expire()
		}
	}
}

func (d *driver) unlock() { d.mu.Unlock() }

// changed makes all calls that wait look again.
func (d *driver) changed() {
	for _, m := range d.motors {
		m.guard.Changed()
	}
}

// startLead returns how long after now a move can start. Until its first commands have arrived the
// MCU has no deadline, so they must outlast some retransmissions, or it shuts down.
func startLead(conn *mcu.Conn) (lead, roundTrip time.Duration) {
	lead, roundTrip = feature.Lead(conn)
	return limitLead(lead, roundTrip), roundTrip
}

func limitLead(lead, roundTrip time.Duration) time.Duration {
	return min(lead, max(longestStart, 100*time.Millisecond+roundTrip))
}

// since returns a host time as the time of a plan.
func (d *driver) since(t time.Time) time.Duration {
	// If t has no monotonic reading, it is compared with the wall clock of now, which may have been set.
	now := time.Now()
	return now.Sub(d.epoch) + min(max(t.Sub(now), -2*longestMove), 2*longestMove)
}

// now returns the present. If no motor is running, the mapping begins anew from it.
func (d *driver) now() moment {
	host := time.Now()
	now := moment{clock: d.clock.Instant(host)}
	if len(d.running) == 0 {
		d.mapping.Begin(host.Sub(d.epoch), int64(now.clock), d.clock.Frequency())
	}
	now.time = d.mapping.Time(int64(now.clock))
	now.linkLead, now.roundTrip = feature.Lead(d.conn)
	now.lead = limitLead(now.linkLead, now.roundTrip)
	return now
}

// instant returns the MCU's clock for the time of a plan.
func (d *driver) instant(t time.Duration) mcu.Instant {
	if t == plan.Never {
		return never
	}
	return mcu.Instant(d.mapping.Tick(t))
}

// mapAhead fixes the mapping for all that a motion may send now, and for its deadline.
func (d *driver) mapAhead(now moment, mo *motion) {
	if until := now.time + mo.longestReach() + runAhead; until > d.mapping.End() {
		until = max(until, d.mapping.End()+shortestPiece)
		d.mapping.Extend(until, int64(d.clock.Instant(d.epoch.Add(until))), d.clock.Frequency())
		d.mapping.Forget(now.time)
	}
}

// tick sends what has come within reach, and renews the deadline.
func (d *driver) tick() {
	if len(d.running) == 0 {
		return
	}
	now := d.now()
	if slices.ContainsFunc(d.running, func(mo *motion) bool { return mo.deadline < now.clock }) {
		d.expire()
		return
	}
	next := plan.Never
	for _, mo := range slices.Backward(d.running) { // which lets a motion leave the list
		d.mapAhead(now, mo)
		again, err := mo.advance(now)
		if err != nil {
			mo.halt(err)
		}
		next = min(next, again)
	}
	if len(d.running) > 0 {
		d.tickIn(min(next, d.renew(now)))
	}
	if d.followers > 0 {
		d.changed()
	}
}

// tickIn sets the time of the next tick.
func (d *driver) tickIn(delay time.Duration) { d.timer.Set(max(delay, shortestTick)) }

// ring acts on the news, and ticks.
func (d *driver) ring() {
	d.lock()
	defer d.unlock()
	d.tick()
}

// haltAll stops all motors that are running.
func (d *driver) haltAll(cause func(*motion) error) {
	for _, mo := range slices.Backward(d.running) {
		mo.halt(cause(mo))
	}
}
