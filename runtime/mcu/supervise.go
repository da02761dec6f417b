package mcu

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/supervise"
	"github.com/kgen-project/kgen/runtime/transport"
)

// A SuperviseOption changes what [Supervise] and [SuperviseAll] do.
type SuperviseOption func(*supervision)

type supervision struct {
	allowReset        func(*ShutdownError) bool
	log               *slog.Logger
	shortest, longest time.Duration
	monitor           *Monitor
}

// WithShutdownReset lets Supervise reset an MCU that is shut down, and start again, whenever allow returns
// true. A shutdown may mean that a heater has lost its sensor, so allow only the reasons that are harmless
// on your machine, and only so many times. For each reset, allow is asked once about each reason. It is
// not asked about a shutdown that an outage explains, or after a run whose result is final.
func WithShutdownReset(allow func(*ShutdownError) bool) SuperviseOption {
	return func(s *supervision) { s.allowReset = allow }
}

// WithBackoff sets the pause before Supervise dials again. It starts at shortest, 100 ms by default,
// and grows by a quarter with each failure in a row, up to longest, 10 s by default. It is never
// less than a millisecond.
func WithBackoff(shortest, longest time.Duration) SuperviseOption {
	return func(s *supervision) { s.shortest, s.longest = shortest, longest }
}

// WithSupervisorLogger makes Supervise log to logger, and not to [slog.Default]; nil logs nothing.
// The start and each connection are logged at info level, and each failure and reset at warning level.
func WithSupervisorLogger(logger *slog.Logger) SuperviseOption {
	return func(s *supervision) { s.log = cmp.Or(logger, slog.New(slog.DiscardHandler)) }
}

// Supervise keeps a program running on an MCU. It calls dial until that succeeds, and then run, with
// a context that ends when the connection does or the MCU shuts down. Run configures the MCU, does
// its work, and returns when its context ends. Runs never overlap, and Supervise closes each connection.
// It returns the error of dial only for a shutdown, [transport.ErrAddress], or a recording
// that cannot be made: [fs.ErrExist] or [fs.ErrInvalid].
//
// Supervise starts again after these events, and resets the MCU first where that needs it:
//
//   - The MCU has restarted, [Conn.Reset] included, or the link is lost.
//   - The MCU has shut down, and an outage explains that: a command that was on its way came too late,
//     or a watchdog ran out. The fifth such shutdown with no sound minute between is returned.
//   - The MCU has shut down, and [WithShutdownReset] allows a reset.
//   - Run has failed, and the MCU had another configuration.
//
// Any other shutdown, and every emergency stop that the program has called for, is returned as a
// [*ShutdownError], and the MCU is left so. If ctx has ended, the error wraps that of ctx.
//
// A run's result is final, and the run is never repeated, in two cases: it returned before the event
// was known, or its error has a part of its own, which does not come from the connection, a device or
// its context. Supervise then returns that result. So wrap errors with %w.
//
// When a run returns nil, Supervise lets its devices finish what they have accepted, and gives its
// last commands a second to arrive. It returns an error for anything that is cut short, such as an
// [*UnacknowledgedError]. After any other ending it stops the devices at once, as [Conn.Close] does.
//
// Supervise also resets an MCU that the end of the last connection has left unusable: with half
// of its configuration, or halted by a command that was on its way while it restarted.
func Supervise(
	ctx context.Context, dial func(context.Context) (*Conn, error), run func(context.Context, *Conn) error,
	opts ...SuperviseOption,
) error {
	if run == nil {
		return errNilProgram
	}
	runOne := func(ctx context.Context, conns []*Conn) error { return run(ctx, conns[0]) }
	return SuperviseAll(ctx, []func(context.Context) (*Conn, error){dial}, runOne, opts...)
}

var errNilProgram = errors.New("cannot supervise with a nil dial or run function")

// SuperviseAll is [Supervise] for a machine of several boards, which stop together. It calls run only
// while every board is there, with their connections in the order of dials. The dials are called at
// the same time, each on a goroutine of its own.
//
// When one board shuts down, restarts or is lost, SuperviseAll sends all of them an emergency stop, and
// does not wait for run to do so. A board counts as lost after a second of silence, unless its dial has
// chosen [WithSilenceLimit]. Each shutdown that neither an outage nor those stops explain is returned, the
// earliest first and with the position of its board. Otherwise the rules of Supervise decide for the whole
// machine. Boards are reset once all are there again, and a USB-to-CAN bridge after the others.
//
// With two or more boards, firmware that has no emergency_stop is refused, with [errors.ErrUnsupported].
func SuperviseAll(
	ctx context.Context, dials []func(context.Context) (*Conn, error), run func(context.Context, []*Conn) error,
	opts ...SuperviseOption,
) error {
	if len(dials) == 0 {
		return errors.New("cannot supervise no boards: give a dial function for each")
	}
	if run == nil || slices.ContainsFunc(dials, func(dial func(context.Context) (*Conn, error)) bool { return dial == nil }) {
		return errNilProgram
	}
	s := supervision{log: slog.Default(), shortest: 100 * time.Millisecond, longest: 10 * time.Second}
	for _, opt := range opts {
		if opt != nil {
			opt(&s)
		}
	}
	monitor := cmp.Or(s.monitor, new(Monitor))
	if err := monitor.begin(len(dials)); err != nil {
		return err
	}
	defer monitor.end()

	program := supervise.Program{
		Run: func(ctx context.Context, boards []supervise.Board) supervise.Result {
			conns := make([]*Conn, len(boards))
			for i, b := range boards {
				conns[i] = b.(board).Conn
			}
			err := run(ctx, slices.Clone(conns))
			return supervise.Result{Err: err, Own: hasOwnPart(ctx, err, conns)}
		},
		Allows: func(err error) bool {
			shutdown, _ := errors.AsType[*ShutdownError](err)
			return s.allowReset != nil && s.allowReset(shutdown)
		},
		ShortestPause: s.shortest, LongestPause: s.longest, Log: s.log, Tally: &monitor.tally,
	}
	for position, dial := range dials {
		program.Dials = append(program.Dials, func(ctx context.Context) supervise.Arrival {
			conn, err := dial(ctx)
			if err == nil && conn != nil {
				monitor.follow(position, conn)
			}
			return arrivalOf(conn, err)
		})
	}
	return supervise.Run(ctx, program)
}

func arrivalOf(conn *Conn, err error) supervise.Arrival {
	switch shutdown, isDown := errors.AsType[*ShutdownError](err); {
	case isDown:
		return supervise.Arrival{Err: err, Shutdowns: []supervise.Shutdown{{Err: err, Reason: shutdown.Reason}}}
	case err != nil:
		// No wait mends a malformed address or option, or takes away a file that is in the way of a recording.
		hopeless := errors.Is(err, transport.ErrAddress) || errors.Is(err, errSilenceLimit) ||
			errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrInvalid)
		return supervise.Arrival{Err: err, Hopeless: hopeless}
	case conn == nil:
		return supervise.Arrival{Err: errors.New("dial returned neither a connection nor an error"), Hopeless: true}
	}
	return supervise.Arrival{Board: board{conn}}
}
