package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var errRunaway = errors.New("thermal runaway")

// A listError cannot be compared with ==.
type listError []string

func (e listError) Error() string { return fmt.Sprint([]string(e)) }

// events has all after which a supervisor may start again, given allowOnly(tooClose).
var events = map[string]func(*sim.MCU){
	"a restart":           (*sim.MCU).Restart,
	"a pulled cable":      func(m *sim.MCU) { _ = m.Connect().Close() },
	"silence":             func(m *sim.MCU) { m.Cut(sim.BothWays, 8*time.Second) },
	"an allowed shutdown": func(m *sim.MCU) { m.Shutdown(tooClose) },
}

func TestARunIsRepeatedOnlyIfNoPartOfItsErrorIsItsOwn(t *testing.T) {
	type results map[string]func(context.Context, *mcu.Conn) error
	own := results{
		"alone":             func(context.Context, *mcu.Conn) error { return errRunaway },
		"joined":            func(ctx context.Context, _ *mcu.Conn) error { return errors.Join(context.Cause(ctx), errRunaway) },
		"wrapped":           func(ctx context.Context, _ *mcu.Conn) error { return fmt.Errorf("%w: %w", errRunaway, ctx.Err()) },
		"the end of a file": func(context.Context, *mcu.Conn) error { return io.EOF },
		"incomparable":      func(context.Context, *mcu.Conn) error { return listError{"a"} },
		"another MCU's":     func(context.Context, *mcu.Conn) error { return &mcu.ShutdownError{Reason: sensorLost} },
	}
	borrowed := results{
		"none":      succeed,
		"context":   func(ctx context.Context, _ *mcu.Conn) error { return fmt.Errorf("heat: %w", ctx.Err()) },
		"its cause": func(ctx context.Context, _ *mcu.Conn) error { return context.Cause(ctx) },
		"several": func(_ context.Context, conn *mcu.Conn) error {
			return errors.Join(conn.Err(), conn.ShutdownErr(), device.ErrNotApplied, mcu.ErrNoResponse, conn.Close())
		},
	}
	for name, event := range events {
		supervise := func(s *script, result runFunc, more ...runFunc) (got, returned error) {
			got = s.supervise(append([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
				event(s.sim)
				<-ctx.Done()
				returned = result(ctx, conn)
				return returned
			}}, more...), allowOnly(tooClose))
			return got, returned
		}
		for kind, result := range own {
			t.Run(name+"/"+kind, func(t *testing.T) {
				scripted(t, sim.Config{Wire: uart}, func(s *script) {
					if got, returned := supervise(s, result); !errors.Is(got, returned) && !errors.As(got, new(listError)) {
						t.Errorf("got %v, want %v", got, returned)
					}
				})
			})
		}
		for kind, result := range borrowed {
			t.Run(name+"/"+kind, func(t *testing.T) {
				scripted(t, sim.Config{Wire: uart}, func(s *script) {
					got, _ := supervise(s, result, succeed)
					s.ok(got)
				})
			})
		}
	}
}

func TestARunThatReturnedBeforeTheEventWasKnownIsNotRepeated(t *testing.T) {
	for name, event := range events {
		for _, result := range []error{nil, errRunaway, mcu.ErrNoResponse} {
			t.Run(fmt.Sprint(name, "/", result), func(t *testing.T) {
				scripted(t, sim.Config{Wire: uart}, func(s *script) {
					err := s.supervise([]runFunc{func(context.Context, *mcu.Conn) error {
						time.AfterFunc(time.Microsecond, func() { event(s.sim) })
						return result
					}}, allowOnly(tooClose))
					switch {
					case result != nil:
						s.is(err, result)
					case name == "an allowed shutdown":
						s.isShutdown(err, tooClose)
					default:
						s.ok(err)
					}
				})
			})
		}
	}
}

func TestALinkThatIsLostAtTheEndOfARunIsAnErrorForItsLastCommand(t *testing.T) {
	for name, event := range events {
		t.Run(name, func(t *testing.T) {
			scripted(t, sim.Config{Wire: uart}, func(s *script) {
				s.acceptMarks()
				err := s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
					time.AfterFunc(time.Microsecond, func() { event(s.sim) })
					return conn.Send(ctx, mark(1))
				}})
				if err == nil {
					t.Error("got nil")
				}
			})
		})
	}
}
