package input

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/feed"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// keptEvents is how many events wait for the program, and keptStates how many changes
	// wait in the firmware for their ack. It drops any more in silence.
	keptEvents, keptStates = 256, 8
	// repeatAfter is how long, beyond a round trip, the firmware waits for an ack.
	repeatAfter = 50 * time.Millisecond
	// noPin is a bit of the state that no pin sets. Firmware reports only changes, so it is told
	// that this bit is set at first: then it reports the true state, whatever that is.
	noPin = 0x80
)

// A ButtonConfig describes a button, or any other switch. Only Pin is required.
type ButtonConfig struct {
	// Pin is high while the button is pressed, or low if it has a "!". One that connects
	// its pin to ground is "^!PA5".
	Pin string
	// Debounce is how often the MCU reads the pin. A change counts when two readings in a
	// row agree on it. The default is 5 ms, and the least is 500 µs.
	Debounce time.Duration
}

// An Event is a press or a release.
type Event struct {
	Pressed bool
	// Time is when the host heard of it. Firmware does not say when it happened.
	Time time.Time
	// Lost is how many events were dropped just before this one, because 256 were unread. It is
	// also at least 1 if the link stalled through eight changes, after which firmware drops them.
	// The event then has the state as it is after the stall, which may be the same as before.
	Lost int
}

// A Button is a switch that the MCU watches. It is safe for concurrent use.
type Button struct {
	conn   *mcu.Conn
	board  sdk.Client // sends to queue
	queue  *mcu.Queue
	object sdk.Buttons
	pin    pin.Pin
	poll   mcu.Ticks
	events *feed.Feed[Event]
	reader *feed.Reader[Event]
	state  *feed.Feed[bool] // is empty while the state is unknown

	mu      sync.Mutex
	start   time.Time // of the firmware's polling; what arrives before is left from an earlier one
	seen    uint8     // how many states have come since, as the firmware counts
	acked   uint8     // how many of those the firmware has said that it had acks for
	pressed bool
	count   int64 // of events
	told    int64 // count as of the latest event; while it is behind, a loss has yet to be reported
}

// NewButton adds a button to the connection's configuration. Apply starts it.
func NewButton(conn *mcu.Conn, config ButtonConfig) (*Button, error) {
	board, err := feature.Bind(conn, "buttons",
		sdk.ConfigButtons{}, sdk.ButtonsAdd{}, sdk.ButtonsQuery{}, sdk.ButtonsAck{}, sdk.ButtonsState{})
	if err != nil {
		return nil, err
	}
	p, err := pin.Input(conn.Dictionary(), "button", config.Pin)
	if err != nil {
		return nil, err
	}
	poll, err := feature.Span(conn, fmt.Sprintf("button %q: a Debounce", config.Pin),
		cmp.Or(config.Debounce, 5*time.Millisecond), 500*time.Microsecond)
	if err != nil {
		return nil, err
	}

	queue := conn.NewQueue(2 * keptStates)
	board = board.With(mcu.Options{Queue: queue, Eager: true})
	b := &Button{conn: conn, board: board, queue: queue, pin: p, poll: poll}
	b.object = board.AddButtons(sdk.ConfigButtons{ButtonCount: 1})
	conn.Config().Add(sdk.ButtonsAdd{OID: b.object, Pin: p.Name, PullUp: p.Pull})
	if b.events, err = feed.New[Event](conn, mcu.Object(b.object), keptEvents, Event.withLost); err != nil {
		return nil, err
	}
	b.reader = b.events.NewReader()
	if b.state, err = feed.New[bool](conn, mcu.Object(b.object), 1, nil); err != nil {
		return nil, err
	}
	conn.Config().AddInitFunc(func(start mcu.Instant) codec.Message {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.restartLocked(start)
	})
	b.start = time.Time{} // that call only checked the command
	if _, err := board.OnButtonsState(b.onStates, b.object); err != nil {
		return nil, err
	}
	return b, nil
}

// restartLocked returns the command that makes the firmware start over, and report the state.
func (b *Button) restartLocked(start mcu.Instant) sdk.ButtonsQuery {
	clock := b.conn.Clock()
	b.queue.Discard()
	b.state.Restart()
	b.start, b.seen, b.acked = start.Time(clock), 0, 0
	assumed := uint8(noPin)
	if b.pin.Level(b.pressed) {
		assumed |= 1
	}
	polls := min(clock.Span(repeatAfter+b.conn.Stats().RTT)/b.poll, math.MaxInt8)
	return sdk.ButtonsQuery{
		OID: b.object, Clock: start, RestTicks: b.poll, RetransmitCount: uint8(polls), Invert: assumed,
	}
}

// onStates takes all the states that the firmware has had no ack for. It repeats them until it
// has, and an ack drops as many as it says, so each state must be acknowledged exactly once.
func (b *Button) onStates(m sdk.ButtonsState, meta mcu.Meta) {
	b.mu.Lock()
	defer b.mu.Unlock()
	old := int(b.seen - m.AckCount)
	if b.start.IsZero() || meta.Received.Before(b.start) || old >= len(m.State) {
		return
	}
	for _, state := range m.State[old:] {
		if pressed := state&1 != 0 != b.pin.Inverted; pressed != b.pressed || b.told < b.count {
			b.pressed = pressed
			b.events.Put(b.count, Event{Pressed: pressed, Time: meta.Received})
			b.count++
			b.told = b.count
		}
	}
	fresh := uint8(len(m.State) - old)
	b.seen += fresh
	mayHaveDropped := b.seen-b.acked >= keptStates
	b.acked = m.AckCount

	// Sending fails only for a shutdown or a lost connection, which the readers are told of.
	ctx := context.Background()
	if mayHaveDropped {
		b.count++ // how many is unknown
		_ = b.board.SendButtonsQuery(ctx, b.restartLocked(feature.Soon(b.conn)))
		return
	}
	b.state.Put(0, b.pressed)
	_ = b.board.SendButtonsAck(ctx, sdk.ButtonsAck{OID: b.object, Count: fresh})
}

// Read waits for the next press or release. A button that is down when it starts counts as
// a press. Events that came before a shutdown or the end of the connection come before its error.
//
// Read is for one goroutine: a second that waits in it gets [device.ErrSecondReader] at the next event.
func (b *Button) Read(ctx context.Context) (Event, error) { return b.reader.Read(ctx) }

// NewReader returns another [Button.Read], of the events from now on, which takes none from the rest.
func (b *Button) NewReader() device.Reader[Event] { return b.events.NewReader() }

// Pressed reports whether the button is down. It waits only if the MCU has yet to say, as just
// after Apply, and takes no event away from [Button.Read].
func (b *Button) Pressed(ctx context.Context) (bool, error) { return b.state.Latest(ctx) }

func (e Event) withLost(lost int) Event {
	e.Lost = lost
	return e
}
