package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

type runFunc = func(context.Context, *mcu.Conn) error

// A script supervises a simulator with one function for each run that is expected.
type script struct {
	*rig
	log strings.Builder
}

// scripted runs a test in virtual time. Its rig's connection is an earlier host's.
func scripted(t *testing.T, cfg sim.Config, test func(*script)) {
	t.Helper()
	virtual(t, cfg, func(r *rig) { test(&script{rig: r}) })
}

func (s *script) dial(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, s.sim.Connect()) }

func (s *script) supervise(runs []runFunc, opts ...mcu.SuperviseOption) error {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.ctx, time.Hour)
	defer cancel()
	var conns []*mcu.Conn
	opts = append(opts, mcu.WithSupervisorLogger(slog.New(slog.NewTextHandler(&s.log, nil))))
	err := mcu.Supervise(ctx, s.dial, func(ctx context.Context, conn *mcu.Conn) error {
		conns = append(conns, conn)
		if len(conns) > len(runs) {
			return errors.New("one run too many")
		}
		return runs[len(conns)-1](ctx, conn)
	}, opts...)
	if len(conns) != len(runs) || slices.ContainsFunc(conns, func(c *mcu.Conn) bool { return c.Err() == nil }) {
		s.Errorf("%d runs, want %d, each with its connection closed; the result is %v", len(conns), len(runs), err)
	}
	return err
}

func (s *script) wantLog(texts ...string) {
	s.Helper()
	for _, text := range texts {
		if !strings.Contains(s.log.String(), text) {
			s.Errorf("the log lacks %q:\n%s", text, &s.log)
		}
	}
}

func succeed(context.Context, *mcu.Conn) error { return nil }

// until returns a run that causes a fault, and ends as if nothing were wrong.
func until(fault func()) runFunc {
	return func(ctx context.Context, _ *mcu.Conn) error {
		fault()
		<-ctx.Done()
		return nil
	}
}

func configureFresh(ctx context.Context, conn *mcu.Conn) error {
	conn.Config().Add(klipper.ConfigTrsync{OID: trsyncOID(conn.Config().NewOID())})
	result, err := conn.Config().Apply(ctx)
	if err != nil || !result.Fresh {
		return fmt.Errorf("not fresh: %v", err) //nolint:errorlint // a program may well lose the error's type
	}
	return nil
}

func TestSuperviseStartsAgainAfterARestartOrALostLink(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.ok(s.supervise([]runFunc{
			until(s.sim.Restart),
			until(func() { _ = s.sim.Connect().Close() }),
			until(func() { s.sim.Stall(8 * time.Second) }),
			succeed,
		}))
		s.wantLog("connected to the MCU", "has restarted", "is disconnected", "does not answer")
	})
}

func TestSuperviseReturnsWhatARunOnALiveConnectionReturns(t *testing.T) {
	// Neither is about this connection.
	for _, want := range []error{nil, errors.New("out of filament"), mcu.ErrDisconnected} {
		scripted(t, sim.Config{}, func(s *script) {
			s.is(s.supervise([]runFunc{func(context.Context, *mcu.Conn) error { return want }}), want)
			s.is(s.supervise([]runFunc{func(_ context.Context, conn *mcu.Conn) error {
				defer conn.Close()
				return want
			}}), want)
		})
	}
}

func TestSuperviseLosesNoLastCommandInSilence(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.acceptMarks()
		s.drop(uart, 1, "queue_step")
		err := s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			held := conn.With(mcu.Options{MinClock: conn.Clock().In(time.Minute)})
			return errors.Join(conn.Send(ctx, mark(1)), held.Send(ctx, mark(2)))
		}})
		if e, ok := errors.AsType[*mcu.UnacknowledgedError](err); !ok || e.Commands != 1 {
			s.Errorf("got %v", err)
		}
		s.wantMarks(1)
	})
}

func TestSuperviseReturnsAShutdownWhateverFollowsIt(t *testing.T) {
	const reason = "ADC out of range"
	for name, then := range map[string]func(*script, *mcu.Conn) error{
		"nothing":    func(*script, *mcu.Conn) error { return nil },
		"an error":   func(*script, *mcu.Conn) error { return &mcu.ConfigMismatchError{} },
		"a restart":  func(s *script, conn *mcu.Conn) error { s.sim.Restart(); <-conn.Done(); return conn.Err() },
		"unplugging": func(s *script, conn *mcu.Conn) error { _ = s.sim.Connect().Close(); <-conn.Done(); return nil },
		"a reset":    func(s *script, conn *mcu.Conn) error { return conn.Reset(s.ctx) },
		"clear_shutdown": func(s *script, conn *mcu.Conn) error {
			return errors.Join(conn.Send(s.ctx, klipper.ClearShutdown{}), conn.Flush(s.ctx))
		},
	} {
		for kind, dict := range resetKinds(t) {
			t.Run(name+"/"+kind, func(t *testing.T) {
				scripted(t, sim.Config{Dictionary: dict, Wire: uart}, func(s *script) {
					s.isShutdown(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
						s.sim.Shutdown(reason)
						<-ctx.Done()
						s.isShutdown(context.Cause(ctx), reason)
						return then(s, conn)
					}}), reason)
				})
			})
		}
	}
}

func TestSuperviseNeverRunsOrResetsABoardThatItFindsShutDown(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		_, err := s.configureLED(klipper.PinPA5)
		s.ok(err)
		s.sim.Shutdown("ADC out of range")
		refuse := mcu.WithShutdownReset(func(*mcu.ShutdownError) bool { return false })
		for _, err := range []error{s.supervise(nil), s.supervise(nil, refuse)} {
			if _, down := s.sim.ShutdownReason(); !down || !errors.As(err, new(*mcu.ShutdownError)) {
				s.Errorf("got %v; shut down: %v", err, down)
			}
		}
	})
}

func TestSuperviseFindsAShutdownThatCameWhileTheLinkWasDown(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		err := s.supervise([]runFunc{until(func() { _ = s.sim.Connect().Close(); s.sim.Shutdown("Timer too close") })})
		if !errors.As(err, new(*mcu.ShutdownError)) {
			s.Errorf("got %v", err)
		}
	})
}

func TestSuperviseResetsAfterTheShutdownsThatAreAllowed(t *testing.T) {
	for _, dict := range resetKinds(t) {
		scripted(t, sim.Config{Dictionary: dict, Wire: uart}, func(s *script) {
			s.isShutdown(s.supervise([]runFunc{
				until(func() { s.sim.Shutdown("Timer too close") }),
				until(func() { s.sim.Shutdown("ADC out of range") }),
			}, mcu.WithShutdownReset(func(e *mcu.ShutdownError) bool { return e.Reason == "Timer too close" })), "ADC out of range")
			s.wantLog("resetting the MCU")
		})
	}
}

func TestSuperviseResetsABoardWithAnotherConfiguration(t *testing.T) {
	for _, dict := range resetKinds(t) {
		scripted(t, sim.Config{Dictionary: withKeys(t, dict, `{"config": {"CANBUS_BRIDGE": 1}}`), Wire: uart}, func(s *script) {
			_, err := s.configureLED(klipper.PinPA5)
			s.ok(err)
			s.ok(s.supervise([]runFunc{configureFresh, configureFresh}))
			s.wantLog("another configuration", "every node on its bus")
		})
	}
	dict := variant(t, map[[2]string]int{{"commands", "-reset"}: 0, {"commands", "-config_reset"}: 0})
	scripted(t, sim.Config{Dictionary: dict}, func(s *script) {
		_, err := s.configureLED(klipper.PinPA5)
		s.ok(err)
		s.is(s.supervise([]runFunc{configureFresh}), errors.ErrUnsupported)
	})
}

func TestSuperviseReturnsAShutdownThatComesJustAheadOfItsReset(t *testing.T) {
	for _, dict := range resetKinds(t) {
		scripted(t, sim.Config{Dictionary: dict, Wire: uart}, func(s *script) {
			s.isShutdown(s.supervise([]runFunc{func(context.Context, *mcu.Conn) error {
				s.sim.Shutdown("ADC out of range")
				return &mcu.ConfigMismatchError{}
			}}), "ADC out of range")
		})
	}
}

func TestSuperviseResetsABoardThatGotHalfOfItsConfiguration(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		configure := func(ctx context.Context, conn *mcu.Conn) error {
			for range 100 {
				conn.Config().Add(klipper.ConfigTrsync{OID: trsyncOID(conn.Config().NewOID())})
			}
			_, err := conn.Config().Apply(ctx)
			return err
		}
		s.ok(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			cut, fullBlocks := uart, 0
			cut.Drop = func(b sim.Block) bool {
				if !b.ToHost && len(b.Content) > 40 {
					fullBlocks++
				}
				return fullBlocks > 1
			}
			s.ok(s.sim.SetWire(cut))
			err := configure(ctx, conn)
			if len(s.ran("allocate_oids")) != 1 || len(s.ran("finalize_config")) != 0 {
				s.Error("the wire was not cut in the middle")
			}
			s.ok(s.sim.SetWire(uart))
			return err
		}, configure}))
	})
}

func TestSuperviseResetsABoardThatAnOldCommandHaltedAsItRestarted(t *testing.T) {
	halted := 0
	for blocks := range 16 { // one of them gives the command the number that a new MCU expects
		scripted(t, sim.Config{Wire: uart}, func(s *script) {
			s.ok(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
				s.ok(configureFresh(ctx, conn))
				for range blocks {
					_, err := conn.Query(ctx, klipper.GetClock{})
					s.ok(err)
				}
				s.ok(conn.Send(ctx, klipper.TrsyncSetTimeout{OID: trsyncOID(0), Clock: conn.Clock().In(time.Second)}))
				return until(s.sim.Restart)(ctx, conn)
			}, configureFresh}))
			halted += strings.Count(s.log.String(), "resetting the MCU")
		})
	}
	if halted != 1 {
		t.Errorf("%d of 16 restarts ran the old command", halted)
	}
}

func TestARunThatResetsItsMCUIsStartedAgain(t *testing.T) {
	for _, dict := range resetKinds(t) {
		scripted(t, sim.Config{Dictionary: dict, Wire: uart}, func(s *script) {
			s.ok(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
				s.ok(configureFresh(ctx, conn))
				s.ok(conn.Reset(ctx))
				return nil
			}, configureFresh}))
		})
	}
}

func TestSuperviseWaitsForItsRunWhenItsContextEnds(t *testing.T) {
	scripted(t, sim.Config{}, func(s *script) {
		s.acceptMarks()
		s.is(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			<-ctx.Done()
			time.Sleep(time.Minute)
			return errors.Join(conn.Send(s.ctx, mark(1)), conn.Flush(s.ctx))
		}}), context.DeadlineExceeded)
		s.wantMarks(1)
	})
}

func TestSuperviseBacksOffFromABoardThatFailsForEver(t *testing.T) {
	absent := errors.New("no such device")
	for name, fail := range map[string]func(*script) (*mcu.Conn, error){
		"absent": func(*script) (*mcu.Conn, error) { return nil, absent },
		"restarting": func(s *script) (*mcu.Conn, error) {
			defer s.sim.Restart()
			return s.dial(s.ctx)
		},
		"shutting down": func(s *script) (*mcu.Conn, error) {
			s.sim.Shutdown("Timer too close")
			return s.dial(s.ctx)
		},
	} {
		scripted(t, sim.Config{}, func(s *script) {
			ctx, cancel := context.WithTimeout(s.ctx, 5*time.Minute)
			defer cancel()
			var dials []time.Time
			err := mcu.Supervise(ctx, func(context.Context) (*mcu.Conn, error) {
				dials = append(dials, time.Now())
				return fail(s)
			}, until(func() {}), mcu.WithSupervisorLogger(nil), mcu.WithShutdownReset(func(*mcu.ShutdownError) bool { return true }))
			s.is(err, context.DeadlineExceeded)
			first, last := dials[1].Sub(dials[0]), dials[len(dials)-1].Sub(dials[len(dials)-2])
			if first.Round(50*time.Millisecond) != 100*time.Millisecond || last.Round(time.Second) != 10*time.Second {
				t.Errorf("%s: the pauses go from %v to %v", name, first, last)
			}
			if len(dials) > 50 || name == "absent" && !errors.Is(err, absent) {
				t.Errorf("%s: %d dials, and then %v", name, len(dials), err)
			}
		})
	}
}

func TestALooseCableIsPickedUpBeforeAWatchdogEnds(t *testing.T) {
	scripted(t, sim.Config{}, func(s *script) {
		var starts []time.Time
		unplug := func(ctx context.Context, conn *mcu.Conn) error {
			starts = append(starts, time.Now())
			_, err := conn.Config().Apply(ctx)
			s.ok(errors.Join(err, s.sim.Connect().Close()))
			<-ctx.Done()
			return nil
		}
		s.ok(s.supervise(append(slices.Repeat([]runFunc{unplug}, 30), succeed)))
		if pause := starts[29].Sub(starts[28]); pause.Round(100*time.Millisecond) != 500*time.Millisecond {
			t.Errorf("the last pause is %v", pause)
		}
	})
}

func TestBackoffCanBeSetButNeverToNothing(t *testing.T) {
	for _, test := range []struct {
		shortest, longest time.Duration
		dials             int
	}{{300 * time.Millisecond, 0, 4}, {0, -1, 1001}, {400 * time.Millisecond, time.Hour, 3}} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second+time.Microsecond)
			defer cancel()
			dials := 0
			_ = mcu.Supervise(ctx, func(context.Context) (*mcu.Conn, error) {
				dials++
				return nil, mcu.ErrSilent
			}, succeed, mcu.WithSupervisorLogger(nil), mcu.WithBackoff(test.shortest, test.longest))
			if dials != test.dials {
				t.Errorf("%+v: %d dials", test, dials)
			}
		})
	}
}

func TestADeviceThatDialWaitsForIsLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
		defer cancel()
		var log strings.Builder
		address := t.TempDir() + "/mcu"
		err := mcu.Supervise(ctx, func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, address) },
			succeed, mcu.WithSupervisorLogger(slog.New(slog.NewTextHandler(&log, nil))))
		if !errors.Is(err, context.DeadlineExceeded) || strings.Count(log.String(), "does not exist") != 1 {
			t.Errorf("got %v, and the log %q", err, &log)
		}
	})
}
