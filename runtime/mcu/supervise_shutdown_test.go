package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const (
	sensorLost = "ADC out of range"
	stopReason = "Command request"
)

func allowOnly(reason string) mcu.SuperviseOption {
	return mcu.WithShutdownReset(func(e *mcu.ShutdownError) bool { return e.Reason == reason })
}

// when does something once, as a block that starts with the named message passes.
func (s *script) when(name string, do func()) {
	wire, done := uart, false
	wire.Drop = func(b sim.Block) bool {
		if m, err := s.sim.Binding().Peek(b.Content); err == nil && m.Name == name && !done {
			done = true
			go do()
		}
		return false
	}
	s.ok(s.sim.SetWire(wire))
}

func TestSuperviseReturnsAShutdownThatDialSawBeforeItFailed(t *testing.T) {
	for _, allowed := range []bool{false, true} {
		scripted(t, sim.Config{Wire: uart}, func(s *script) {
			s.ok(s.conn.Close())
			s.sim.Shutdown(sensorLost)
			s.when("get_uptime", s.sim.Restart)
			if allowed {
				s.ok(s.supervise([]runFunc{succeed}, allowOnly(sensorLost)))
			} else {
				s.isShutdown(s.supervise(nil), sensorLost)
			}
		})
	}
}

func TestSuperviseReturnsAShutdownThatComesDuringItsReset(t *testing.T) {
	for _, dict := range resetKinds(t) {
		scripted(t, sim.Config{Dictionary: dict, Wire: uart}, func(s *script) {
			_, err := s.configureLED(klipper.PinPA5)
			s.ok(err)
			s.isShutdown(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
				err := configureFresh(ctx, conn)
				wire, halted := uart, false
				wire.Drop = func(b sim.Block) bool {
					m, err := s.sim.Binding().Peek(b.Content)
					first := err == nil && !halted && (m.Name == "reset" || m.Name == "emergency_stop")
					if first {
						halted = true
						go s.sim.Shutdown(sensorLost)
					}
					return first
				}
				s.ok(s.sim.SetWire(wire))
				return err
			}}), sensorLost)
		})
	}
}

func TestAnAllowedShutdownDoesNotCoverTheNext(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.isShutdown(s.supervise([]runFunc{func(_ context.Context, conn *mcu.Conn) error {
			for _, reason := range []string{"Timer too close", "Timer too close", sensorLost, "Timer too close"} {
				s.sim.Shutdown(reason)
				elapse(time.Second)
				s.ok(conn.Send(s.ctx, klipper.ClearShutdown{}))
				elapse(time.Second)
			}
			return nil
		}}, allowOnly("Timer too close")), sensorLost)
	})
}

func TestSuperviseFindsAShutdownWhoseMessageWasLost(t *testing.T) {
	for name, then := range map[string]runFunc{
		"success": succeed,
		"failure": func(context.Context, *mcu.Conn) error { return errors.New("no reading") },
		"waiting": func(ctx context.Context, _ *mcu.Conn) error {
			select {
			case <-ctx.Done():
			case <-time.After(10 * time.Second):
				t.Error("the run's context has not ended")
			}
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			scripted(t, sim.Config{Wire: uart}, func(s *script) {
				s.isShutdown(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
					s.drop(uart, 1, "shutdown")
					s.sim.Shutdown(sensorLost)
					return then(ctx, conn)
				}}), sensorLost)
			})
		})
	}
}

func TestSuperviseNeverStartsAgainAfterTheProgramsEmergencyStop(t *testing.T) {
	for kind, dict := range resetKinds(t) {
		t.Run(kind, func(t *testing.T) {
			scripted(t, sim.Config{Dictionary: dict, Wire: uart}, func(s *script) {
				s.isShutdown(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
					return errors.Join(conn.Send(ctx, klipper.EmergencyStop{}), conn.Reset(s.ctx))
				}}), stopReason)
			})
		})
	}
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		err := s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			s.drop(uart, 1000, "emergency_stop")
			return until(func() { s.ok(conn.Send(ctx, klipper.EmergencyStop{})) })(ctx, conn)
		}})
		s.isShutdown(err, stopReason)
		if !strings.Contains(err.Error(), "may not have arrived") {
			s.Errorf("got %v", err)
		}
	})
}

func TestAnEmergencyStopArrivesThoughItsRunFails(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.isShutdown(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			s.drop(uart, 1, "emergency_stop")
			return errors.Join(errors.New("the door is open"), conn.Send(ctx, klipper.EmergencyStop{}))
		}}), stopReason)
		if _, down := s.sim.ShutdownReason(); !down {
			s.Error("the MCU is running")
		}
	})
}

func TestOnlyACommandOnItsWayExcusesAShutdownAfterARestart(t *testing.T) {
	const reason = "Invalid oid type"
	for name, fault := range map[string]func(*script, *mcu.Conn){
		"nothing was on its way": func(s *script, _ *mcu.Conn) { s.sim.Restart() },
		"another host has configured it": func(s *script, conn *mcu.Conn) {
			s.drop(uart, 1, "queue_step")
			s.ok(conn.Send(s.ctx, mark(1)))
			s.sim.Restart()
			<-conn.Done()
			_, err := connectTo(s.T, s.sim, s.sim.Connect()).configureLED(klipper.PinPA5)
			s.ok(err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			scripted(t, sim.Config{Wire: uart}, func(s *script) {
				s.isShutdown(s.supervise([]runFunc{func(_ context.Context, conn *mcu.Conn) error {
					fault(s, conn)
					<-conn.Done()
					s.sim.Shutdown(reason)
					return nil
				}}), reason)
			})
		})
	}
}

func TestSuperviseTellsOfLastCommandsThatWereTooLate(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.acceptMarks()
		s.is(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			clock := conn.Clock()
			s.ok(conn.With(mcu.Options{MinClock: clock.In(5 * time.Minute)}).Send(ctx, mark(1)))
			s.ok(conn.With(mcu.Options{ReqClock: clock.In(time.Second)}).Send(ctx, mark(2)))
			time.Sleep(6 * time.Minute)
			return nil
		}}), mcu.ErrTooLate)
	})
}

func TestSuperviseResetsOnlyTheBoardThatHasAnotherConfiguration(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		other := fmt.Errorf("the second board: %w", &mcu.ConfigMismatchError{})
		s.is(s.supervise([]runFunc{func(context.Context, *mcu.Conn) error { return other }}), other)
	})
}

func TestSuperviseResetsABoardWhoseRunHasClosedTheConnection(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		_, err := s.configureLED(klipper.PinPA5)
		s.ok(err)
		closing := func(ctx context.Context, conn *mcu.Conn) error {
			defer conn.Close()
			return configureFresh(ctx, conn)
		}
		s.ok(s.supervise([]runFunc{closing, closing}))
	})
}

func TestARunThatPanicsLeavesNoConnectionOpen(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		var used *mcu.Conn
		defer func() {
			if got := recover(); got != "bug" || !errors.Is(used.Err(), mcu.ErrClosed) {
				s.Errorf("recovered %v, and the connection's error is %v", got, used.Err())
			}
		}()
		_ = s.supervise([]runFunc{func(_ context.Context, conn *mcu.Conn) error { used = conn; panic("bug") }})
	})
}

func TestAShutdownThatCouldNotBeResetAtOnceIsAllowedOnlyOnce(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		asked := 0
		s.ok(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			defer conn.Close()
			return until(func() { s.sim.Shutdown("Timer too close") })(ctx, conn)
		}, succeed}, mcu.WithShutdownReset(func(*mcu.ShutdownError) bool { asked++; return asked == 1 })))
	})
}
