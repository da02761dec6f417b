package mcu_test

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

type runAllFunc = func(context.Context, []*mcu.Conn) error

// A member is one board of a plant. Its heater has no watchdog, so nothing but a stop turns it off.
type member struct {
	*sim.MCU
	heater    *sim.Pin
	motor     *sim.Motor
	unplugged atomic.Bool
	options   []mcu.DialOption
}

func (m *member) dial(ctx context.Context) (*mcu.Conn, error) {
	if m.unplugged.Load() {
		return nil, fs.ErrNotExist
	}
	return mcu.Open(ctx, m.Connect(), m.options...)
}

func (m *member) unplug() {
	m.unplugged.Store(true)
	_ = m.Connect().Close()
}

// A plant is a supervised machine of several simulators.
type plant struct {
	*rig
	boards  []*member
	monitor mcu.Monitor
	cancel  context.CancelFunc
	result  chan error
	conns   atomic.Pointer[[]*mcu.Conn] // of the latest run
}

// threeClocks has boards that differ in their clocks and their lines.
func threeClocks(t *testing.T) []sim.Config {
	t.Helper()
	at := func(frequency int) *parse.Dictionary {
		return variant(t, map[[2]string]int{{"config", "CLOCK_FREQ"}: frequency})
	}
	return []sim.Config{
		{Dictionary: at(16_000_000), Wire: sim.Wire{Baud: 250000, Latency: time.Millisecond, Drift: 3000}},
		{Dictionary: at(72_000_000), Wire: sim.Wire{Latency: 200 * time.Microsecond, Drift: -50}, Uptime: time.Hour},
		{Dictionary: at(400_000_000), Wire: sim.Wire{Baud: 1000000, Latency: 5 * time.Millisecond}},
	}
}

func inPlant(t *testing.T, configs []sim.Config, test func(*plant)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		p := &plant{rig: &rig{T: t}}
		p.ctx, p.cancel = context.WithCancel(t.Context())
		for _, config := range configs {
			config.History = cmp.Or(config.History, -1)
			m := &member{MCU: sim.Start(t, config)}
			m.heater, _ = m.Pin("PB4")
			m.motor, _ = m.Motor("PA1")
			p.boards = append(p.boards, m)
		}
		defer func() {
			if p.cancel(); p.result != nil {
				<-p.result //nolint:errcheck // this only waits for the supervisor
			}
		}()
		test(p)
	})
}

func (p *plant) start(run runAllFunc, opts ...mcu.SuperviseOption) {
	var dials []func(context.Context) (*mcu.Conn, error)
	for _, m := range p.boards {
		dials = append(dials, m.dial)
	}
	result := make(chan error, 1)
	p.result = result
	go func() {
		defer close(result)
		result <- mcu.SuperviseAll(p.ctx, dials, func(ctx context.Context, conns []*mcu.Conn) error {
			p.conns.Store(&conns)
			return run(ctx, conns)
		}, append(opts, mcu.WithSupervisorLogger(nil), mcu.WithMonitor(&p.monitor))...)
	}()
}

// switchOn turns each board's heater on and, if asked to, starts a long move of its motor.
func switchOn(ctx context.Context, conns []*mcu.Conn, move bool) error {
	var starts []func() error
	for _, conn := range conns {
		heater, err1 := output.NewDigital(conn, output.DigitalConfig{Pin: "PB4", Watchdog: output.NoWatchdog})
		motor, err2 := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2", KeepAlive: 2 * time.Second})
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		if _, err := conn.Config().Apply(ctx); err != nil {
			return err
		}
		starts = append(starts, func() error { return heater.Set(ctx, true) })
		if move {
			starts = append(starts, func() error {
				go func() { _ = motor.Move(ctx, 1_000_000, stepper.Profile{Speed: 500, Accel: 10000}) }()
				return nil
			})
		}
	}
	for _, start := range starts {
		if err := start(); err != nil {
			return err
		}
	}
	return nil
}

// heat is a run that keeps the heaters on.
func heat(ctx context.Context, conns []*mcu.Conn) error {
	if err := switchOn(ctx, conns, false); err != nil {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

// wait lets time pass, in which the supervisor must not return.
func (p *plant) wait(d time.Duration) {
	p.Helper()
	select {
	case err := <-p.result:
		p.Fatalf("the supervisor has returned %v", err)
	case <-time.After(d):
		synctest.Wait()
	}
}

func (p *plant) end() error {
	p.Helper()
	select {
	case err := <-p.result:
		return err
	case <-time.After(5 * time.Minute):
		p.Fatalf("the supervisor goes on: %+v", p.monitor.Status())
		return nil
	}
}

// wantHeat checks the heaters of all boards but those given.
func (p *plant) wantHeat(level float64, but ...*member) {
	p.Helper()
	for i, m := range p.boards {
		if got := m.heater.Level(); got != level && (len(but) == 0 || m != but[0]) {
			p.Fatalf("the heater of board %d is at %v; %+v", i, got, p.monitor.Status())
		}
	}
}
