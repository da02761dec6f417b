package console

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// isRoutine reports whether the connection asks for a response of its own accord, to
// follow the MCU's clock and state. Only the answers to the user's queries are shown.
func isRoutine(response string) bool {
	return response == "clock" || response == "uptime" || response == "config" || response == "status"
}

// anyOID in a selector stands for all of them.
const anyOID = -1

// A selector picks responses to suppress.
type selector struct {
	name string
	oid  int64
}

type tally struct {
	count  uint64
	latest time.Time
}

// A display prints responses and the session's own output, whole lines at a time.
type display struct {
	conn     *mcu.Conn
	firmware *meanings.Firmware
	start    time.Time
	changed  chan struct{} // a response was handled
	broken   chan struct{} // closed when a write fails

	mu         sync.Mutex
	out        io.Writer
	writeErr   error
	suppressed map[selector]bool
	expected   map[string][]time.Time // by routine response: when the user's queries leave
	latest     time.Time
	handled    map[string]tally // by response
}

func newDisplay(conn *mcu.Conn, firmware *meanings.Firmware, out io.Writer) *display {
	return &display{
		conn: conn, firmware: firmware, out: out, start: time.Now(),
		changed: make(chan struct{}, 1), broken: make(chan struct{}),
		suppressed: map[selector]bool{}, expected: map[string][]time.Time{}, handled: map[string]tally{},
	}
}

// print writes lines, with any text from the dictionary in them made inert.
func (d *display) print(lines ...string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.write(lines...)
}

func (d *display) write(lines ...string) {
	if d.writeErr != nil {
		return
	}
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(printable.String(line) + "\n")
	}
	if _, d.writeErr = io.WriteString(d.out, text.String()); d.writeErr != nil {
		close(d.broken)
	}
}

// err returns why the display cannot be written to, or nil.
func (d *display) err() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.writeErr
}

func (d *display) response(m codec.Untyped, meta mcu.Meta) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if meta.Dropped > 0 {
		d.write(fmt.Sprintf("# %d responses came faster than they could be printed, and are missing here", meta.Dropped))
	}
	if name := m.Message.Name; !isRoutine(name) {
		d.show(m, meta.Received)
	} else if due := d.expected[name]; len(due) > 0 && !meta.Received.Before(due[0]) {
		d.expected[name] = due[1:]
		d.show(m, meta.Received)
	}
	d.latest = meta.Received
	d.handled[m.Message.Name] = tally{d.handled[m.Message.Name].count + 1, meta.Received}
	select {
	case d.changed <- struct{}{}:
	default:
	}
}

// answer prints the answer to a query of the user's, if response has not.
func (d *display) answer(m codec.Untyped, received time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if isRoutine(m.Message.Name) {
		d.show(m, received)
	}
}

func (d *display) show(m codec.Untyped, received time.Time) {
	name := m.Message.Name
	if oid, ok := m.Arg("oid"); d.suppressed[selector{name, anyOID}] || ok && d.suppressed[selector{name, int64(oid.Int)}] {
		return
	}
	line := fmt.Sprintf("%07.3f: %v", max(received.Sub(d.start), 0).Seconds(), m)
	if remark := d.firmware.Remark(m); remark != "" {
		line += "  # " + remark
	}
	d.write(line)
}

// expect says that the user has queued a query that leaves at this time, so that its
// response is shown even if it is a routine one.
func (d *display) expect(response string, from time.Time) {
	if isRoutine(response) {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.expected[response] = append(d.expected[response], from)
	}
}

// expectNothing forgets all that expect was told.
func (d *display) expectNothing() {
	d.mu.Lock()
	defer d.mu.Unlock()
	clear(d.expected)
}

// suppress hides or shows responses, and returns whether they were hidden before.
func (d *display) suppress(which selector, hide bool) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	was := d.suppressed[which]
	d.suppressed[which] = hide
	if !hide && which.oid == anyOID {
		for other := range d.suppressed {
			if other.name == which.name {
				delete(d.suppressed, other)
			}
		}
	}
	return was
}

// count returns how many responses of this name have been handled.
func (d *display) count(response string) uint64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.handled[response].count
}

// catchUp waits until the response that was received at this time has been handled. Several responses can
// have the same time, so it is also given how many had been handled before the query was sent.
func (d *display) catchUp(ctx context.Context, response string, before uint64, received time.Time) error {
	for {
		d.mu.Lock()
		t := d.handled[response]
		done := t.count > before && !t.latest.Before(received) || d.latest.After(received) // or it was dropped
		d.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-d.changed:
		case <-d.conn.Done():
			return d.conn.Err()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// redirect sends all further output elsewhere.
func (d *display) redirect(out io.Writer) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.out = out
}
