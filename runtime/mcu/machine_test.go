package mcu_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestAMachineStopsTogetherWhileItsRunIsBlocked(t *testing.T) {
	const soon, afterSilence = 100 * time.Millisecond, 1500 * time.Millisecond
	for name, c := range map[string]struct {
		fault    func(*member)
		within   time.Duration
		stopsToo bool
	}{
		"a shutdown":     {func(m *member) { m.Shutdown(sensorLost) }, soon, true},
		"a restart":      {func(m *member) { m.Restart() }, soon, true},
		"a pulled cable": {(*member).unplug, soon, false},
		"silence":        {func(m *member) { m.Cut(sim.BothWays, time.Hour) }, afterSilence, false},
		"deaf":           {func(m *member) { m.Cut(sim.ToMCU, time.Hour) }, afterSilence, false},
		"mute":           {func(m *member) { m.Cut(sim.ToHost, time.Hour) }, afterSilence, true},
	} {
		for faulty := range 3 {
			t.Run(fmt.Sprint(name, faulty), func(t *testing.T) {
				inPlant(t, threeClocks(t), func(p *plant) {
					p.start(func(ctx context.Context, conns []*mcu.Conn) error {
						err := switchOn(context.WithoutCancel(ctx), conns, true)
						<-p.ctx.Done()
						return err
					})
					p.wait(2*time.Second + time.Duration(faulty)*83*time.Millisecond)
					p.wantHeat(1)
					c.fault(p.boards[faulty])
					p.wait(c.within)
					for i, m := range p.boards {
						at := m.motor.Position()
						if (i != faulty || c.stopsToo) && (m.heater.Level() != 0 || at == 0) {
							t.Errorf("board %d has its heater at %v, and its motor at %d", i, m.heater.Level(), at)
						}
						defer func() {
							if moved := m.motor.Position() - at; (i != faulty || c.stopsToo) && moved != 0 {
								t.Errorf("the motor of board %d has gone on by %d", i, moved)
							}
						}()
					}
					p.wait(time.Second)
					if state := p.monitor.Status().State; state != mcu.StateStopping {
						t.Errorf("the state is %q", state)
					}
				})
			})
		}
	}
}

func TestAMachineRunsOnlyWhileEveryBoardIsThere(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		a, b := p.boards[0], p.boards[1]
		a.unplug()
		p.start(heat)
		p.wait(time.Minute)
		p.wantHeat(0)
		a.unplugged.Store(false)
		p.wait(15 * time.Second)
		p.wantHeat(1)

		a.unplug()
		b.unplug()
		p.wait(time.Second)
		b.unplugged.Store(false)
		p.wait(time.Second)
		p.wantHeat(0, a)
		if _, down := b.ShutdownReason(); !down || p.monitor.Status().State != mcu.StateConnecting {
			t.Errorf("the board that came back is stopped: %v; %+v", down, p.monitor.Status())
		}
		a.unplugged.Store(false)
		p.wait(5 * time.Second)
		p.wantHeat(1)
	})
}

func TestABoardThatFallsMuteBeforeTheFirstRunIsNoFault(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		p.boards[0].unplug()
		p.start(heat)
		p.wait(time.Second)
		p.boards[1].Cut(sim.ToHost, 2*time.Second)
		p.wait(3 * time.Second)
		p.boards[0].unplugged.Store(false)
		p.wait(5 * time.Second)
		p.wantHeat(1)
	})
}

func TestAMachineStopsThoughItsRunFailsBeforeTheSilenceIsKnown(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		p.boards[0].options = []mcu.DialOption{mcu.WithSilenceLimit(2 * time.Second)}
		p.start(func(ctx context.Context, conns []*mcu.Conn) error {
			err := switchOn(ctx, conns, false)
			p.boards[0].Cut(sim.BothWays, time.Hour)
			return errors.Join(err, errRunaway)
		})
		err := p.end()
		p.is(err, errRunaway)
		p.is(err, mcu.ErrSilent)
		p.wantHeat(0, p.boards[0])
	})
}

func TestStallsOfAWirelessBridgeStopNoMachine(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		p.start(heat)
		p.wait(time.Second)
		for i := range 150 {
			p.boards[i%3].Hold([]sim.Direction{sim.ToMCU, sim.ToHost, sim.BothWays}[i/3%3], 400*time.Millisecond)
			p.wait(time.Duration(150+i*37%300) * time.Millisecond)
		}
		if p.wantHeat(1); p.monitor.Status().Runs != 1 {
			t.Errorf("got %+v", p.monitor.Status())
		}
	})
}

func TestADialsOwnSilenceLimitHoldsInAMachine(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		p.boards[1].options = []mcu.DialOption{mcu.WithSilenceLimit(4 * time.Second)}
		p.start(heat)
		p.wait(time.Second)
		p.boards[1].Cut(sim.BothWays, time.Hour)
		p.wait(2900 * time.Millisecond)
		p.wantHeat(1)
		p.wait(1600 * time.Millisecond)
		p.wantHeat(0, p.boards[1])
	})
}

func TestAMachineReturnsTheFirstCauseOfItsShutdown(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(p *plant)
		want  string // the start of the error
	}{
		"one board": {func(p *plant) { p.boards[1].Shutdown(sensorLost) }, "board 1: the MCU is shut down: " + sensorLost},
		"its news comes second": {func(p *plant) {
			p.boards[2].Shutdown(sensorLost)
			time.Sleep(2 * time.Millisecond)
			p.boards[1].Shutdown(tooClose)
		}, "board 2: the MCU is shut down: " + sensorLost},
		"its news is lost": {func(p *plant) {
			p.boards[2].Cut(sim.ToHost, 50*time.Millisecond)
			p.boards[2].Shutdown(sensorLost)
		}, "board 2: the MCU is shut down: " + sensorLost},
		"while it was unplugged": {func(p *plant) {
			p.boards[1].unplug()
			p.boards[1].Shutdown(sensorLost)
			time.Sleep(time.Second)
			p.boards[1].unplugged.Store(false)
		}, "board 1: the MCU is shut down: " + sensorLost},
		"the program's stop": {
			func(p *plant) { p.ok((*p.conns.Load())[2].EmergencyStop(p.ctx)) }, "board 2: the MCU is shut down: " + stopReason,
		},
		"somebody else's stop": {func(p *plant) { p.boards[2].Shutdown(stopReason) }, "board 2: the MCU is shut down: " + stopReason},
	} {
		t.Run(name, func(t *testing.T) {
			inPlant(t, threeClocks(t), func(p *plant) {
				p.start(heat)
				p.wait(2 * time.Second)
				c.fault(p)
				err := p.end()
				if !errors.As(err, new(*mcu.ShutdownError)) || !strings.HasPrefix(err.Error(), c.want) ||
					strings.Contains(err.Error(), "board 0") {
					t.Errorf("got %v", err)
				}
				p.wantHeat(0)
			})
		})
	}
}

func TestAMachineTellsOfABoardThatItCouldNotStop(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		p.start(heat)
		p.wait(time.Second)
		p.boards[0].Cut(sim.BothWays, time.Hour)
		p.boards[1].Shutdown(sensorLost)
		err := p.end()
		if p.isShutdown(err, sensorLost); !strings.Contains(err.Error(), "board 0: it does not answer, and may not have stopped") {
			t.Errorf("got %v", err)
		}
	})
}

func TestTheOutageOfASensorsBoardExplainsTheWatchdogOfAnother(t *testing.T) {
	inPlant(t, threeClocks(t)[:2], func(p *plant) {
		p.start(func(ctx context.Context, conns []*mcu.Conn) error {
			heater, err1 := output.NewDigital(conns[0], output.DigitalConfig{Pin: "PB4", Watchdog: 400 * time.Millisecond})
			sensor, err2 := input.NewAnalog(conns[1], input.AnalogConfig{Pin: "PC0"})
			_, err3 := conns[0].Config().Apply(ctx)
			_, err := conns[1].Config().Apply(ctx)
			for err = errors.Join(err1, err2, err3, err); err == nil; {
				if _, err = sensor.Read(ctx); err == nil {
					err = heater.Set(ctx, true)
				}
			}
			return err
		})
		p.wait(2 * time.Second)
		p.boards[1].Cut(sim.ToHost, 700*time.Millisecond)
		p.wait(5 * time.Second)
		if p.wantHeat(1, p.boards[1]); p.monitor.Status().Boards[0].Shutdowns != 1 {
			t.Errorf("got %+v", p.monitor.Status())
		}
	})
}

func TestANodeIsResetBeforeItsBridge(t *testing.T) {
	configs := threeClocks(t)
	configs[0].Dictionary = withKeys(t, configs[0].Dictionary, `{"config": {"CANBUS_BRIDGE": 1, "CANBUS_FREQUENCY": 1000000}}`)
	configs[1].Dictionary = withKeys(t, configs[1].Dictionary, `{"config": {"CANBUS_FREQUENCY": 1000000}}`)
	inPlant(t, configs, func(p *plant) {
		bridge, node := p.boards[0], p.boards[1]
		p.ok(bridge.HandleUntyped("reset", func(codec.Untyped) error {
			if node.Counters().Restarts != 1 {
				t.Error("the bridge is reset first")
			}
			node.Cut(sim.BothWays, 2*time.Second)
			return sim.ErrUnhandled
		}))
		p.start(heat)
		p.wait(time.Second)
		node.Hold(sim.ToMCU, 300*time.Millisecond)
		p.boards[2].Restart()
		p.wait(10 * time.Second)
		if p.wantHeat(1); bridge.Counters().Restarts != 1 || p.monitor.Status().Runs != 2 {
			t.Errorf("got %+v", p.monitor.Status())
		}
	})
}

func TestAMachineTakesEveryKindOfReset(t *testing.T) {
	kinds := resetKinds(t)
	kinds["none"] = variant(t, map[[2]string]int{{"commands", "-reset"}: 0, {"commands", "-config_reset"}: 0})
	for kind, dict := range kinds {
		t.Run(kind, func(t *testing.T) {
			inPlant(t, []sim.Config{{Wire: uart}, {Dictionary: dict, Wire: uart}}, func(p *plant) {
				p.start(heat)
				for range 3 {
					p.wait(5 * time.Second)
					p.wantHeat(1)
					p.boards[0].Restart()
				}
			})
		})
	}
}

func TestAMachineResetsTheBoardsThatHaveAnotherConfiguration(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		for _, m := range p.boards[1:] {
			_, err := connectTo(p.T, m.MCU, m.Connect()).conn.Config().Apply(p.ctx)
			p.ok(err)
		}
		p.start(heat)
		p.wait(3 * time.Second)
		p.wantHeat(1)
	})
}

func TestAMachineThatIsToldToEndLeavesNoStopOfItsOwnBehind(t *testing.T) {
	inPlant(t, threeClocks(t), func(p *plant) {
		p.start(heat)
		p.wait(time.Second)
		p.boards[0].unplug()
		p.wait(time.Second)
		p.cancel()
		p.is(p.end(), context.Canceled)
		p.wantHeat(0, p.boards[0])
		if slices.ContainsFunc(p.boards, func(m *member) bool { _, down := m.ShutdownReason(); return down }) {
			t.Error("a board is left shut down")
		}
	})
}

func TestAMachineThatCannotStopTogetherIsRefused(t *testing.T) {
	unstoppable := variant(t, map[[2]string]int{{"commands", "-emergency_stop"}: 0})
	inPlant(t, []sim.Config{{}, {Dictionary: unstoppable}}, func(p *plant) {
		p.start(heat)
		p.is(p.end(), errors.ErrUnsupported)
		for _, dials := range [][]func(context.Context) (*mcu.Conn, error){nil, {p.boards[0].dial, nil}} {
			if mcu.SuperviseAll(p.ctx, dials, heat) == nil {
				t.Errorf("%d dials are accepted", len(dials))
			}
		}
	})
}

func TestAMonitorsCountsOutlastTheConnections(t *testing.T) {
	inPlant(t, threeClocks(t)[:2], func(p *plant) {
		p.start(heat, allowOnly(tooClose))
		var sent uint64
		for _, fault := range []func(){p.boards[0].Restart, func() { _ = p.boards[0].Connect().Close() }, func() { p.boards[0].Shutdown(tooClose) }, func() {}} {
			p.wait(3 * time.Second)
			s := p.monitor.Status()
			if s.State != mcu.StateRunning || !s.Boards[0].Connected || s.Boards[0].Stats.BytesSent < sent+100 {
				t.Errorf("after %d bytes: %+v", sent, s)
			}
			sent = s.Boards[0].Stats.BytesSent
			fault()
		}
		if err := mcu.Supervise(p.ctx, p.boards[0].dial, succeed, mcu.WithMonitor(&p.monitor)); err == nil {
			t.Error("a second supervisor has taken the monitor")
		}
		s := p.monitor.Status()
		s.Boards[0].Stats, s.Boards[1].Stats = mcu.Stats{}, mcu.Stats{}
		want := []mcu.BoardStatus{
			{Connected: true, Connections: 5, Restarts: 1, LostLinks: 1, Shutdowns: 1, Resets: 2},
			{Connected: true, Connections: 4, Resets: 3},
		}
		if !slices.Equal(s.Boards, want) || s.Runs != 4 || !strings.Contains(s.LastFailure, tooClose) {
			t.Errorf("got %+v", s)
		}
		p.cancel()
		_ = p.end()
		if text, err := json.Marshal(p.monitor.Status()); err != nil || !strings.Contains(string(text), `"State":"ended"`) {
			t.Errorf("got %s, %v", text, err)
		}
	})
}
