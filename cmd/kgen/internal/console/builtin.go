package console

import (
	"context"
	"fmt"
	"go/token"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// floodLead is how long after it is typed a FLOOD begins.
const floodLead = 200 * time.Millisecond

// A builtin is one of the console's own commands.
type builtin struct {
	name, args, summary string
	run                 func(s *session, ctx context.Context, args string) error
}

func builtins() []builtin {
	return []builtin{
		{"HELP", "[NAME]", "this text, or all about a message", (*session).help},
		{"LIST", "[TEXT]", "the commands (that contain TEXT), and the variables", (*session).list},
		{"STATS", "", "the counters of the link, and the clock", (*session).stats},
		{"SET", "NAME VALUE", "set a variable to a number or a word", (*session).set},
		{"DELAY", "CLOCK COMMAND", "send a command when the MCU reaches CLOCK", (*session).delay},
		{"FLOOD", "COUNT SECONDS COMMAND", "send a command COUNT times, SECONDS apart", (*session).flood},
		{"SUPPRESS", "RESPONSE [OID]", "stop printing a response", func(s *session, _ context.Context, args string) error { return s.suppress(args, true) }},
		{"SHOW", "RESPONSE [OID]", "print it again", func(s *session, _ context.Context, args string) error { return s.suppress(args, false) }},
		{"DUMP", "ADDR BYTES [BITS]", "print memory, read 8, 16 or 32 bits at a time", (*session).dump},
		{"FILEDUMP", "FILE ADDR BYTES [BITS]", "save memory to a new file", (*session).dumpToFile},
		{"QUIT", "", "leave, as Ctrl-D does", func(*session, context.Context, string) error { return errQuit }},
	}
}

// builtin finds a command of the console's. Any letter case will do, unless the
// firmware has a command that is spelt so.
func (s *session) builtin(word string) (builtin, bool) {
	name := strings.ToUpper(word)
	if name != word && s.dict.Lookup(parse.Command, word) != nil {
		return builtin{}, false
	}
	switch name {
	case "?":
		name = "HELP"
	case "EXIT":
		name = "QUIT"
	}
	for _, b := range builtins() {
		if b.name == name {
			return b, true
		}
	}
	return builtin{}, false
}

func (s *session) stats(_ context.Context, args string) error {
	if args != "" {
		return errUsage
	}
	stats, clock := s.conn.Stats(), s.conn.Clock()
	s.display.print(fmt.Sprintf("bytes_write=%d bytes_read=%d bytes_retransmit=%d bytes_invalid=%d retransmits=%d "+
		"srtt=%.6f rto=%.3f queued=%d unacknowledged=%d responses_dropped=%d responses_invalid=%d freq=%.0f clock=%d",
		stats.BytesSent, stats.BytesReceived, stats.RetransmittedBytes, stats.InvalidBytes, stats.Retransmits,
		stats.RTT.Seconds(), stats.Timeout.Seconds(), stats.Queued, stats.Unacknowledged,
		stats.DroppedResponses, stats.InvalidResponses, clock.Frequency(), clock.Now()))
	return nil
}

func (s *session) set(_ context.Context, args string) error {
	name, args := phrase.CutWord(args)
	v, rest, err := s.cutArgument(args)
	switch {
	case err != nil:
		return err
	case rest != "":
		return fmt.Errorf("put an expression in braces; %w", errUsage)
	case name == "clock" || name == "freq":
		return fmt.Errorf("%s is the MCU's, and cannot be set", name)
	case !token.IsIdentifier(name) && !token.IsKeyword(name):
		return fmt.Errorf("%.40q is not a name of letters, digits and underscores", name)
	}
	s.variables[name] = v
	return nil
}

func (s *session) delay(ctx context.Context, args string) error {
	ticks, args, err := s.cutInteger(args, "CLOCK", math.MaxInt64)
	if err != nil {
		return err
	}
	if args == "" {
		return errUsage
	}
	command, err := s.parseCommand(args)
	if err != nil {
		return err
	}
	clock := mcu.Instant(ticks)
	if command.Message.Name == emergencyStop {
		// The connection sends an emergency stop at once whatever its MinClock, so the wait is here.
		if err := s.sleep(ctx, time.Until(clock.Time(s.conn.Clock()))); err != nil {
			return err
		}
	} else if wait := time.Until(clock.Time(s.conn.Clock())); wait > time.Second && !s.lockstep {
		s.display.print(fmt.Sprintf("It is held for %v, and later commands wait behind it.", wait.Round(100*time.Millisecond)))
	}
	return s.enqueue(ctx, command, mcu.Options{MinClock: clock})
}

func (s *session) flood(ctx context.Context, args string) error {
	const longest = 24 * 60 * 60 // seconds
	count, args, err := s.cutInteger(args, "COUNT", math.MaxInt32)
	if err != nil {
		return err
	}
	pause, args, err := s.cutArgument(args)
	if err != nil {
		return err
	}
	seconds := -1.0
	if pause.number != nil {
		seconds, _ = pause.number.Float64()
	}
	if seconds < 0 || seconds > longest {
		return fmt.Errorf("SECONDS is %.40s, and must be from 0 to %d; %w", pause, longest, errUsage)
	}
	if args == "" {
		return errUsage
	}
	command, err := s.parseCommand(args)
	if err != nil {
		return err
	}
	clock := s.conn.Clock()
	step := clock.Span(time.Duration(seconds * float64(time.Second)))
	at := max(clock.In(floodLead), s.heldUntil)
	for range count {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.enqueue(ctx, command, mcu.Options{MinClock: at}); err != nil {
			return err
		}
		at = at.Add(step)
	}
	return nil
}

func (s *session) suppress(args string, hide bool) error {
	name, args := phrase.CutWord(args)
	response := s.dict.Lookup(parse.Response, name)
	if name == "" {
		return errUsage
	} else if response == nil {
		return fmt.Errorf("unknown response %.80q%s", name, suggest.Hint(suggest.Near(name, slices.Values(s.names(parse.Response)))))
	}
	which := selector{name, anyOID}
	if args != "" {
		oid, rest, err := s.cutInteger(args, "OID", math.MaxUint32)
		switch {
		case err != nil:
			return err
		case rest != "":
			return errUsage
		case response.Index("oid") < 0:
			return fmt.Errorf("%s has no oid", name)
		}
		which.oid = int64(oid)
	}
	s.display.suppress(which, hide)
	return nil
}

// names returns the names of the firmware's messages of one kind, in order.
func (s *session) names(kind parse.Kind) []string {
	var names []string
	for _, m := range s.dict.Messages {
		if m.Kind == kind {
			names = append(names, m.Name)
		}
	}
	return names
}
