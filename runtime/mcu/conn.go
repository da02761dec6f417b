package mcu

import (
	"errors"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/outage"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/internal/setup"
	"github.com/kgen-project/kgen/runtime/internal/timer"
)

// A Conn is a connection to one MCU. It is safe for concurrent use, and any number
// of SDKs may share it.
type Conn struct {
	// Its devices have a lock of their own.
	anchor //nolint:unused // safety.Of reaches it

	epoch   time.Time
	done    chan struct{}
	config  Config
	address string // the one that was dialled, if any; set before Dial returns

	// One lock guards all that follows. The name of a method says how it needs it: one
	// that ends in Locked holds it throughout, and one that ends in Yielding is also
	// called with it, but may release it for a while. The parts have no lock of their
	// own, and nothing calls the program while this one is held.
	mu     sync.Mutex
	err    error // why the connection ended
	closed bool

	silenceLimit  time.Duration
	silenceChosen bool        // by the program
	stopIfSilent  bool        // the MCU is sent an emergency stop as it is given up
	watcherTimer  timer.Timer // makes the watcher look again at what is due

	port        *port
	messages    *messages // fixed once Open has returned
	traffic     *traffic
	clock       clockState
	restarts    restartDetector
	shutdowns   shutdownRecord
	outages     outage.Log
	heard       transcript
	subscribers subscribers
	alarm       alarm
	log         journal
	stats       Stats
}

// The alias keeps the embedded field unexported.
type anchor = safety.Anchor //nolint:unused // safety.Of reaches it

func newConn(stream io.ReadWriteCloser, trustRaw bool, s settings) *Conn {
	c := &Conn{
		epoch:       time.Now(),
		done:        make(chan struct{}),
		port:        newPort(stream, trustRaw, s),
		messages:    bootstrapMessages(),
		shutdowns:   shutdownRecord{first: make(chan struct{})},
		subscribers: newSubscribers(),
		log:         newJournal(s.logger),

		silenceLimit: link.Silence,
	}
	c.config.setup = setup.New(target{c}, safety.Of(c))
	safety.Of(c).Begin(c.epoch, c.port.newTimer)
	c.traffic = newTraffic(c, uint8(c.epoch.UnixMicro()))

	c.mu.Lock()
	defer c.mu.Unlock()
	c.alarm, c.watcherTimer = newAlarm(c.port.newTimer(), c.tick), c.port.newTimer()
	go c.writeLoop()
	go c.readLoop()
	c.pumpYielding()
	return c
}

// now is the time as the link and the clock estimate count it.
func (c *Conn) now() time.Duration { return time.Since(c.epoch) }

// Dictionary returns the dictionary that the MCU gave.
func (c *Conn) Dictionary() *parse.Dictionary { return c.Binding().Dictionary() }

// Binding returns the binding to that dictionary.
func (c *Conn) Binding() *codec.Binding { return c.messages.binding }

// Done is closed when the connection has ended. A shutdown does not end it.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns why the connection ended, or nil while it has not.
func (c *Conn) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Close ends the connection; call [Conn.Flush] first to wait for queued commands. If any
// were not acknowledged, or a device's moves or updates were dropped, the error is an
// [*UnacknowledgedError] that counts them. Later calls return nil.
//
// It first stops the motors that are moving, puts each output whose plan it cuts short in its safe
// state, and delivers an emergency stop that is on its way. Nothing else holds it up, and if the MCU
// does not answer it gives up after a second or a few.
func (c *Conn) Close() error {
	held := c.leaveDevices()
	c.mu.Lock()
	c.hurryYielding()
	c.deliverStopYielding()
	if c.closed {
		c.mu.Unlock()
		return nil
	}
	c.closed = true
	c.endLocked(ErrClosed)
	c.subscribers.stop()
	cause, unacknowledged := c.err, held+c.traffic.unacknowledged()
	c.mu.Unlock()

	var errs []error
	if unacknowledged > 0 {
		errs = append(errs, &UnacknowledgedError{Commands: unacknowledged, Cause: cause})
	}
	if err := <-c.port.released; errors.Is(cause, ErrClosed) { // after a fault, it says nothing new
		errs = append(errs, err)
	}
	return errors.Join(append(errs, c.port.capture.close(), c.port.recorder.wait())...)
}

// failLocked ends the connection because of a fault.
func (c *Conn) failLocked(err error) {
	if c.err == nil {
		c.log.add(slog.LevelError, "connection lost", slog.String("error", err.Error()))
		c.noteLossLocked()
		c.endLocked(err)
	}
}

// endLocked stops everything. Handlers still get what arrived before.
func (c *Conn) endLocked(err error) {
	if c.err != nil {
		return
	}
	c.err = err
	c.port.lastWord = c.lastWordLocked()
	c.port.recorder.sent(time.Now(), c.port.lastWord)
	close(c.done)
	c.alarm.timer.Close()
	c.watcherTimer.Close()
	c.traffic.calls.wakeAll()
	safety.Of(c).End(err)
	c.subscribers.close()
	c.log.close()
	c.port.recorder.end(err)
	c.port.release()
}
