// Package console sends typed or scripted commands to an MCU, and prints what it
// answers. Its own commands and its clock arithmetic are those that users of
// Klipper's console know.
package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/internal/textfile"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// queueSize lets a FLOOD of any usual size be queued at once, and the prompt return.
	queueSize = 1 << 16
	// lateAnswer is how long after its ack a late response may come.
	lateAnswer = 500 * time.Millisecond

	emergencyStop = "emergency_stop"
)

var errQuit = errors.New("quit")

// A session runs lines, one at a time.
type session struct {
	conn      *mcu.Conn
	client    mcu.Client // the connection, with a vendor's queries
	firmware  *meanings.Firmware
	dict      *parse.Dictionary
	queries   map[string]*codec.Query // by command
	queue     *mcu.Queue
	display   *display
	variables map[string]value

	// lockstep makes each command wait until it has run, so that a failure is blamed
	// on its own line and nothing is sent after it.
	lockstep  bool
	heldUntil mcu.Instant // the clock at which the last DELAY or FLOOD is over
	lateOwed  bool        // a command with a late response was sent, and not waited for
	mayBeDown bool        // the MCU was found shut down, or was told to
	wasDown   bool        // when the last line began

	resetAsked atomic.Bool // the MCU was told to restart, which ends the connection
}

func newSession(conn *mcu.Conn, file meanings.File, out io.Writer) (*session, error) {
	firmware := file.For(conn.Dictionary())
	commands, queries := firmware.Declarations()
	client, err := mcu.Bind(conn, commands, queries)
	if err != nil {
		return nil, err
	}
	s := &session{
		conn: conn, client: client, firmware: firmware, dict: conn.Dictionary(), queries: map[string]*codec.Query{},
		queue: conn.NewQueue(queueSize), display: newDisplay(conn, firmware, out), variables: map[string]value{},
		mayBeDown: conn.ShutdownErr() != nil,
	}
	for _, q := range queries {
		s.queries[q.Command.Name()] = q
	}
	_, err = conn.OnAny(s.display.response) // it ends with the connection
	return s, err
}

// run runs one line.
func (s *session) run(ctx context.Context, line string) error {
	line = strings.TrimSpace(withoutComment(line))
	if line == "" {
		return nil
	}
	if err := textfile.Check(line); err != nil {
		return err
	}
	s.leaveHeldBehind()
	word, rest := phrase.CutWord(line)
	if b, ok := s.builtin(word); ok {
		err := b.run(s, ctx, rest)
		if errors.Is(err, errUsage) {
			return fmt.Errorf("%w %s %s", err, b.name, b.args)
		}
		return err
	}
	command, err := s.parseCommand(line)
	if err != nil {
		return err
	}
	return s.send(ctx, command)
}

// leaveHeldBehind lets the prompt go on after a shutdown. The user must be able to clear that without waiting for
// a DELAY or a FLOOD to end, and the connection has discarded their commands anyway.
func (s *session) leaveHeldBehind() {
	down := s.conn.ShutdownErr() != nil
	if down && !s.wasDown && !s.lockstep && s.conn.Clock().Now() < s.heldUntil {
		s.heldUntil = 0
		s.display.expectNothing()
	}
	s.wasDown = down
}

// parseCommand reads an MCU command, and shows what its expressions, names and quantities came to.
func (s *session) parseCommand(text string) (codec.Untyped, error) {
	expanded, err := s.expand(text)
	if err != nil {
		return codec.Untyped{}, err
	}
	command, err := s.firmware.Parse(expanded)
	if err != nil {
		return codec.Untyped{}, err
	}
	if command.Message.Kind != parse.Command {
		return codec.Untyped{}, fmt.Errorf("%s is a response, which only the MCU sends; LIST shows the commands", command.Message.Name)
	}
	if _, notPlain := s.conn.Binding().Parse(text); notPlain != nil {
		s.display.print("Eval: " + command.String())
	}
	return command, nil
}

func (s *session) send(ctx context.Context, command codec.Untyped) error {
	name := command.Message.Name
	if name == emergencyStop && s.lockstep {
		// An emergency stop overtakes what is queued, but a script means it to follow the earlier lines.
		if err := s.queue.Flush(ctx); err != nil {
			return err
		}
	}
	held := s.conn.Clock().Now() < s.heldUntil
	if _, isQuery := s.queries[name]; isQuery && !held {
		response, received, err := s.query(ctx, s.queue, command)
		if err == nil {
			s.display.answer(response, received)
		}
		return err
	}
	if err := s.enqueue(ctx, command, mcu.Options{}); err != nil {
		return err
	}
	if s.lockstep && (!held || name == emergencyStop) {
		return s.queue.Flush(ctx)
	}
	return nil
}

// enqueue queues a command, and does not wait for its response.
func (s *session) enqueue(ctx context.Context, command codec.Untyped, opts mcu.Options) error {
	s.heldUntil = max(s.heldUntil, opts.MinClock)
	if name := command.Message.Name; name == "reset" || name == "config_reset" {
		s.resetAsked.Store(true)
	} else if name == emergencyStop || name == "clear_shutdown" {
		s.mayBeDown = name == emergencyStop
	} else if q, ok := s.queries[name]; ok {
		const slack = 2 * time.Millisecond // the estimate of the clock moves with each sample
		leaves := time.Now()
		if held := s.heldUntil.Time(s.conn.Clock()).Add(-slack); held.After(leaves) {
			leaves = held
		}
		s.display.expect(q.Response.Name(), leaves)
		s.lateOwed = s.lateOwed || q.Late
	}
	opts.Queue = s.queue
	return s.client.With(opts).Send(ctx, command)
}

// query returns a command's response and when it came, once the display has dealt with
// it and with all that came before.
func (s *session) query(ctx context.Context, queue *mcu.Queue, command codec.Untyped) (codec.Untyped, time.Time, error) {
	var (
		before uint64
		meta   mcu.Meta
	)
	if q, ok := s.queries[command.Message.Name]; ok {
		before = s.display.count(q.Response.Name())
	}
	response, err := s.client.With(mcu.Options{Queue: queue, Meta: &meta}).Query(ctx, command)
	if err == nil {
		err = s.display.catchUp(ctx, response.Message.Name, before, meta.Received)
	}
	return response, meta.Received, err
}

// drain returns once all that the MCU has sent so far is on the display.
func (s *session) drain(ctx context.Context) error {
	for _, name := range []string{catalog.GetClock, catalog.GetUptime, catalog.GetStatus} {
		if probe := s.dict.Lookup(parse.Command, name); probe != nil {
			_, _, err := s.query(ctx, nil, codec.Untyped{Message: probe}) // not behind what is held
			return err
		}
	}
	return nil
}

// sleep waits, unless the session ends first.
func (s *session) sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-s.display.broken:
		return s.display.err()
	case <-s.conn.Done():
		return s.conn.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// isReset reports whether err is only the MCU restarting as it was told to.
func (s *session) isReset(err error) bool {
	return s.resetAsked.Load() &&
		(errors.Is(err, mcu.ErrRestarted) || errors.Is(err, mcu.ErrDisconnected) || errors.Is(err, mcu.ErrSilent) || errors.Is(err, mcu.ErrOutOfStep))
}
