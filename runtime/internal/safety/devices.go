// Package safety is the one way in which devices stop, give up the calls that began before,
// and learn that what they planned cannot happen.
//
// Each device has a [Guard], and each of its methods is a [Call]:
//
//	call := guard.Begin(ctx)
//	defer call.End()
//	device.mu.Lock()
//	if err := call.Err(); err == nil { /* accept the work */ }
//	device.mu.Unlock()
//
// A method that makes the device safe calls [Guard.Cancel] under that same lock. So an earlier
// call has either been accepted, and is taken back, or it never will be.
//
// Each connection has its [Devices], through which it tells the guards of stops, shutdowns and
// lost commands as they happen. The lock of this package is taken last: nothing is called while
// it is held, so both a connection and a device may hold their own.
package safety

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/timer"
)

// A Device is what a connection needs of an output or a motor.
type Device interface {
	// Tick is called from a goroutine of its own, at the time that [Guard.TickIn] has set, and
	// soon after the guard has [News].
	Tick()
	// Restart makes the device safe on an MCU that was configured already, and returns when it is.
	Restart(ctx context.Context) error
	// Leave ends the device's work for good, and its calls with cause. If that cuts anything short, it makes
	// the device safe, and waits for that while ctx lasts. It returns how many updates or moves it has dropped.
	Leave(ctx context.Context, cause error) (dropped int)
	// Flush waits until the device has given the connection all that it holds now. It returns the
	// device's fault, if there is one, and leaves that for the device's next call to tell as well.
	Flush(ctx context.Context) error
	// Finish waits until all that the device has accepted has happened, and returns why it has not.
	Finish(ctx context.Context) error
}

// Devices are those of one connection.
type Devices struct {
	began    time.Time
	newTimer func() timer.Timer

	mu      sync.Mutex
	guards  []*Guard // only appended to, so a copy stays valid
	halts   uint64
	halt    error // the cause of the latest halt
	state   State
	left    *departure // nil until Leave is called
	objects int        // how many the MCU has been configured with
	link    linkRecord
	shared  map[any]any
	timers  []timer.Timer
	ended   bool // the connection has
}

// A State says whether devices may be used.
type State uint8

// The states.
const (
	Running State = iota
	Halted        // by an emergency stop, a shutdown or the end of the connection
	Cleared       // the shutdown is over, but the configuration has not been applied since
)

// An Anchor is embedded in a connection, so that [Of] finds its devices with no exported method.
type Anchor struct{ all Devices }

func (a *Anchor) devices() *Devices { return &a.all }

// Of returns the devices of a connection.
func Of(conn interface{ devices() *Devices }) *Devices { return conn.devices() }

// Begin takes the time at which the connection was opened, and its kind of timer.
func (d *Devices) Begin(now time.Time, newTimer func() timer.Timer) {
	d.began, d.newTimer = now, newTimer
}

// NewTimer returns a timer that calls ring, until the connection ends. It wakes the process at less cost than
// [Guard.TickIn], but may hold a file descriptor. So it is for what devices share, and not for each of them.
func (d *Devices) NewTimer(ring func()) timer.Timer {
	d.mu.Lock()
	defer d.mu.Unlock()
	t := d.newTimer()
	if d.ended {
		t.Close()
	} else {
		d.timers = append(d.timers, t)
	}
	go timer.Ring(t, ring)
	return t
}

// Shared returns the one value of type T that the devices of a connection share. The first call
// makes it with new.
func Shared[T any](d *Devices) *T {
	d.mu.Lock()
	defer d.mu.Unlock()
	key := (*T)(nil)
	if d.shared == nil {
		d.shared = map[any]any{}
	}
	if d.shared[key] == nil {
		d.shared[key] = new(T)
	}
	return d.shared[key].(*T)
}

// Halt takes an emergency stop or a shutdown. It cancels every call
// that has begun, and closes every queue that a guard has adopted.
func (d *Devices) Halt(cause error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.halts++
	d.halt, d.state = cause, Halted
	for _, g := range d.guards {
		g.haltLocked(cause)
	}
}

// End is [Devices.Halt] for the end of the connection, which also closes the timers.
func (d *Devices) End(cause error) {
	d.Halt(cause)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.ended = true
	for _, t := range d.timers {
		t.Close()
	}
}

// Clear takes the end of a shutdown.
func (d *Devices) Clear() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.state = Cleared
}

// ClockJumped takes word that the MCU's clock ran on while the host's stood still, as it does
// while the host sleeps. What the devices have planned is then overdue.
func (d *Devices) ClockJumped() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, g := range d.guards {
		g.news.ClockJumped = true
		g.timer.Reset(0)
	}
}

// State returns the state, and the cause of the latest halt.
func (d *Devices) State() (State, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.left != nil && d.state != Halted {
		return Halted, d.left.cause
	}
	return d.state, d.halt
}

// Halts returns how many halts there have been.
func (d *Devices) Halts() uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.halts
}

// Configured takes the number of objects that the MCU is known to have.
func (d *Devices) Configured(objects int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.objects = objects
}

// Exists reports whether the MCU has an object, which it keeps through shutdowns. That is all
// that a call needs which makes a device safe.
func (d *Devices) Exists(oid uint8) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return int(oid) < d.objects
}

// Resume lets the devices run after a configuration has been applied, which began when there had
// been this many halts. If one has come since, Resume returns its cause instead.
func (d *Devices) Resume(halts uint64) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.halts != halts {
		return d.halt
	}
	d.state = Running
	return nil
}

func (d *Devices) list() []*Guard {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.guards
}

// Restart calls [Device.Restart] for all devices at once.
func (d *Devices) Restart(ctx context.Context) error { return d.all(ctx, Device.Restart) }

// Finish calls [Device.Finish] for all devices at once.
func (d *Devices) Finish(ctx context.Context) error { return d.all(ctx, Device.Finish) }

// all returns each error once, as a shutdown gives the same one to every device.
func (d *Devices) all(ctx context.Context, do func(Device, context.Context) error) error {
	guards := d.list()
	errs := make([]error, len(guards))
	var running sync.WaitGroup
	for i, g := range guards {
		running.Go(func() { errs[i] = do(g.device, ctx) })
	}
	running.Wait()
	var distinct []error
	seen := map[string]bool{}
	for _, err := range errs {
		if err != nil && !seen[err.Error()] {
			seen[err.Error()] = true
			distinct = append(distinct, err)
		}
	}
	if len(distinct) == 1 {
		return distinct[0]
	}
	return errors.Join(distinct...)
}

// Flush calls [Device.Flush] for each device, and returns the first error.
func (d *Devices) Flush(ctx context.Context) (first error) {
	for _, g := range d.list() {
		if err := g.device.Flush(ctx); first == nil {
			first = err
		}
	}
	return first
}

// A departure is the first call of [Devices.Leave].
type departure struct {
	cause   error
	done    chan struct{}
	dropped atomic.Int64
}

// Leave calls [Device.Leave] for all devices at once, and returns the sum. From then on they count as
// halted, but the connection still takes their commands. Later calls wait for the first, and return the same.
func (d *Devices) Leave(ctx context.Context, cause error) int {
	d.mu.Lock()
	first := d.left == nil
	if first {
		d.left = &departure{cause: cause, done: make(chan struct{})}
	}
	left, guards := d.left, d.guards
	d.mu.Unlock()
	if first {
		var running sync.WaitGroup
		for _, g := range guards {
			running.Go(func() { left.dropped.Add(int64(g.device.Leave(ctx, cause))) })
		}
		running.Wait()
		close(left.done)
	}
	<-left.done
	return int(left.dropped.Load())
}
