package safety

import (
	"math"
	"time"
)

// A Guard follows the calls of one device, its fault, and what the connection has to tell it.
type Guard struct {
	devices *Devices
	device  Device
	timer   *time.Timer

	// Under the lock of devices:
	calls, idle []*Call // those that have begun, oldest first, and those to use again
	news        News
	haltsSeen   uint64
	fault       error
}

// News is what has happened to a device's plans behind its back.
type News struct {
	// Halt is the cause of an emergency stop, a shutdown or the end of the connection. The
	// connection has emptied the device's queues, and the device must forget its plans.
	Halt error
	// Lost means that commands of an adopted queue were never sent, because they were too late.
	Lost bool
	// ClockJumped: see [Devices.ClockJumped].
	ClockJumped bool
}

// NewGuard adds a device, which must be ready for calls of its methods.
func (d *Devices) NewGuard(device Device) *Guard {
	d.mu.Lock()
	defer d.mu.Unlock()
	g := &Guard{devices: d, device: device, haltsSeen: d.halts, timer: time.AfterFunc(math.MaxInt64, device.Tick)}
	g.timer.Stop()
	d.guards = append(d.guards, g)
	return g
}

// TakeNews returns what has happened since it was last called. A device calls it whenever it has
// taken its own lock, and acts on it before it releases that.
func (g *Guard) TakeNews() News {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	news := g.news
	g.news, g.haltsSeen = News{}, g.devices.halts
	return news
}

// TickIn sets when [Device.Tick] is called next, unless there is news before.
func (g *Guard) TickIn(d time.Duration) {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	if g.news == (News{}) {
		g.timer.Reset(d)
	}
}

// Cancel ends every call that has begun with [Guard.Begin], blocked or not.
func (g *Guard) Cancel(cause error) {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	for _, c := range g.calls {
		if !c.makesSafe {
			c.cancelLocked(cause)
		}
	}
}

// Halt is [Devices.Halt] for one device, whose command the connection has refused because of a halt.
func (g *Guard) Halt(cause error) {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	g.haltLocked(cause)
}

func (g *Guard) haltLocked(cause error) {
	for _, c := range g.calls {
		c.cancelLocked(cause)
	}
	g.news.Halt = cause
	g.timer.Reset(0)
}

// Changed makes the calls that wait look again at what they wait for.
func (g *Guard) Changed() {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	for _, c := range g.calls {
		c.wake()
	}
}

// Fail keeps the reason why something that the device had accepted did not happen, until a call
// takes it. An earlier fault that has not been told stays instead.
func (g *Guard) Fail(cause error) {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	if g.fault == nil {
		g.fault = cause
	}
}

// Fault returns the fault that has not been told, or nil.
func (g *Guard) Fault() error {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	return g.fault
}

// TakeFault is [Guard.Fault] for a call that tells it to the program.
func (g *Guard) TakeFault() error {
	g.devices.mu.Lock()
	defer g.devices.mu.Unlock()
	fault := g.fault
	g.fault = nil
	return fault
}

// A Tether is embedded in a queue of commands, so that a guard can adopt it.
type Tether struct{ guard *Guard }

func (t *Tether) tether() *Tether { return t }

// Adopt ties a new queue to g. From a halt until the device has taken that news, the connection
// refuses commands for the queue. So none that was planned before a stop can slip in after a clear.
func (g *Guard) Adopt(queue interface{ tether() *Tether }) { queue.tether().guard = g }

// Refusal returns why a queue takes no commands, or nil.
func Refusal(t *Tether) error {
	if t.guard == nil {
		return nil
	}
	d := t.guard.devices
	d.mu.Lock()
	defer d.mu.Unlock()
	if t.guard.haltsSeen != d.halts {
		return d.halt
	}
	return nil
}

// Lose takes word that a queue has been emptied because its commands were too late.
func Lose(t *Tether) {
	if g := t.guard; g != nil {
		g.devices.mu.Lock()
		defer g.devices.mu.Unlock()
		g.news.Lost = true
		g.timer.Reset(0)
	}
}
