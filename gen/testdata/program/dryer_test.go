package host

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"

	"example.com/host/acme"
	"example.com/host/union"
)

// A dryer has been up for an hour, so its clock has wrapped 83 times.
type dryer struct {
	acme.Client
	simulator *sim.MCU
	clock     mcu.Clock
	chamber   acme.Chamber
	reel      acme.Reel
}

func startDryer(t *testing.T) dryer {
	simulator := sim.Start(t, sim.Config{Dictionary: dictionary(t, "acme.json"), Uptime: time.Hour})
	conn := must(mcu.Open(t.Context(), simulator.Connect()))
	t.Cleanup(func() { conn.Close() })
	d := dryer{Client: must(acme.Bind(conn)), simulator: simulator, clock: conn.Clock()}
	d.chamber = d.AddAcme(acme.ConfigAcme{HeaterPin: acme.PinP1})
	d.reel = d.AddReel(acme.ConfigReel{ChamberOID: d.chamber, BusOID: mcu.Object(d.chamber)})
	must(conn.Config().Apply(t.Context()))
	return d
}

func TestAddGivesOutOIDsInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDryer(t)
		ran := must(sim.Ran[acme.ConfigReel](d.simulator))
		if len(ran) != 1 || ran[0].OID != d.reel || ran[0].String() != "config_reel oid=1 chamber_oid=0 bus_oid=0" {
			t.Errorf("the MCU ran %v", ran)
		}
	})
}

func TestOnlyTheInstantAtWhichACommandActsSchedulesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, ctx := startDryer(t), t.Context()
		check(t, sim.Handle(d.simulator, func(acme.AcmeSet) error { return nil }))
		set := func(start mcu.Instant) acme.AcmeSet { return acme.AcmeSet{OID: d.chamber, Start: start} }
		inTime := func() mcu.Instant { return d.clock.In(5 * time.Second) }
		for name, tt := range map[string]struct {
			send func() error
			due  time.Duration
		}{
			"an instant":   {func() error { return d.SendAcmeSet(ctx, set(inTime())) }, 5 * time.Second},
			"Conn.Send":    {func() error { return d.Conn().Send(ctx, set(inTime())) }, 5 * time.Second},
			"zero instant": {func() error { return d.SendAcmeSet(ctx, set(0)) }, 0},
			"a deadline":   {func() error { return d.SendReelTurn(ctx, acme.ReelTurn{OID: d.reel, Until: inTime()}) }, 0},
			"the options": {func() error {
				return d.With(mcu.Options{ReqClock: d.clock.In(2 * time.Second)}).SendAcmeSet(ctx, set(inTime()))
			}, 2 * time.Second},
		} {
			start := time.Now()
			check(t, tt.send())
			check(t, d.Conn().Flush(ctx))
			if early := tt.due - time.Since(start); early < -10*time.Millisecond || early > 200*time.Millisecond {
				t.Errorf("%s: the command arrived after %v, and was due after %v", name, time.Since(start), tt.due)
			}
		}
	})
}

// The dryer's clock wraps every 43 s, so it would take a minute from now for 17 s from now.
func TestADeadlineThatTheMCUWouldMistakeIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, ctx := startDryer(t), t.Context()
		far := acme.ReelTurn{OID: d.reel, Until: d.clock.In(time.Minute)}
		for _, err := range []error{d.SendReelTurn(ctx, far), d.Conn().Send(ctx, far), d.Conn().Send(ctx, &far)} {
			const want = "reel_turn: until is 1m0s ahead, but this MCU's clock can tell only 21.475s"
			if err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
		check(t, d.SendReelTurn(ctx, acme.ReelTurn{OID: d.reel, Until: d.clock.In(21 * time.Second)}))
		check(t, d.With(mcu.Options{MinClock: d.clock.In(50 * time.Second)}).SendReelTurn(ctx, far))
		check(t, d.Conn().Flush(ctx))
		if ran := must(sim.Ran[acme.ReelTurn](d.simulator)); len(ran) != 2 {
			t.Errorf("the MCU ran %v", ran)
		}
	})
}

// A command may leave 16 s before its ReqClock, to fill a block or because it is eager.
func TestAnInstantIsCheckedFromWhenItsCommandCanLeave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, ctx := startDryer(t), t.Context()
		set := acme.AcmeSet{OID: d.chamber, Start: d.clock.In(time.Minute)}
		for due, refused := range map[time.Duration]bool{time.Second: true, 50 * time.Second: true, 58 * time.Second: false} {
			opts := mcu.Options{ReqClock: d.clock.In(due)}
			for _, err := range []error{d.With(opts).SendAcmeSet(ctx, set), d.Conn().With(opts).Send(ctx, set)} {
				if errors.As(err, new(*codec.ValueError)) != refused {
					t.Errorf("with a ReqClock in %v: %v", due, err)
				}
			}
		}
		check(t, d.SendAcmeSet(ctx, set))
	})
}

func TestATimestampMayBeAnyInstant(t *testing.T) {
	_, conn := connect(t, sim.DefaultDictionary())
	collect := mcu.Options{Batch: conn.NewBatch()}
	reset := klipper.ResetStepClock{OID: klipper.Stepper(mcu.ObjectOf(0)), Clock: conn.Clock().In(time.Hour)}
	check(t, must(klipper.Bind(conn)).With(collect).SendResetStepClock(t.Context(), reset))
	check(t, conn.With(collect).Send(t.Context(), reset))
}

func TestInstantsOfAResponseAreWidened(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDryer(t)
		var measured mcu.Instant
		check(t, sim.Handle(d.simulator, func(q acme.AcmeQuery) error {
			return d.simulator.Send(acme.AcmeState{OID: q.OID, Measured: measured, Serial: "A1"})
		}))
		heard := make(chan acme.AcmeState, 1)
		defer must(d.OnAcmeState(func(s acme.AcmeState, _ mcu.Meta) { heard <- s }, d.chamber))()
		other := acme.Chamber(mcu.ObjectOf(9))
		defer must(d.OnAcmeState(func(s acme.AcmeState, _ mcu.Meta) { t.Errorf("chamber 9 heard %v", s) }, other))()
		if _, err := d.OnAcmeState(func(acme.AcmeState, mcu.Meta) {}, acme.Chamber{}); err == nil {
			t.Error("subscribed to the zero object")
		}

		for _, measured = range []mcu.Instant{d.clock.In(-20 * time.Second), d.clock.In(20 * time.Second), 0} {
			want := acme.AcmeState{OID: d.chamber, Measured: measured, Serial: "A1"}
			if got, overheard := must(d.AcmeQuery(t.Context(), acme.AcmeQuery{OID: d.chamber})), <-heard; got != want || overheard != want {
				t.Errorf("the query got %d and the handler %d, want %d", got.Measured, overheard.Measured, measured)
			}
		}
	})
}

func TestAUnionHasAnAddForEachFormat(t *testing.T) {
	_, conn := connect(t, dictionary(t, "union.json"))
	board := must(union.Bind(conn))
	if board.Has(union.SetUp{}) || !board.Has(union.SetUpB{}) {
		t.Fatal("Has chose the wrong format")
	}
	var box union.Box = board.AddSetUpB(union.SetUpB{HeaterPin: union.PinP0, IdleTicks: conn.Clock().Span(time.Second)})
	must(conn.Config().Apply(t.Context()))
	check(t, board.SendAcmeSet(t.Context(), union.AcmeSet{OID: box, Celsius: 50}))
}

func TestACommandThatRunsInAShutdownIsAnsweredInOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startDryer(t)
		check(t, sim.Handle(d.simulator, func(q acme.AcmeQuery) error {
			return d.simulator.Send(acme.AcmeState{OID: q.OID, Air: 20})
		}))
		check(t, d.SendEmergencyStop(t.Context()))
		time.Sleep(time.Second)
		if state, err := d.AcmeQuery(t.Context(), acme.AcmeQuery{OID: d.chamber}); state.Air != 20 || d.Conn().ShutdownErr() == nil {
			t.Errorf("got %v, %v", state, err)
		}
	})
}

func TestOnlyALineOfABusIsShared(t *testing.T) {
	_, conn := connect(t, dictionary(t, "acme.json"))
	board := must(acme.Bind(conn))
	board.AddTag(acme.ConfigTag{ClockPin: acme.PinP0})
	board.AddTag(acme.ConfigTag{ClockPin: acme.PinP0})
	must(conn.Config().Apply(t.Context()))
	board.AddAcme(acme.ConfigAcme{HeaterPin: acme.PinP0})
	if _, err := conn.Config().Apply(t.Context()); err == nil || !strings.Contains(err.Error(), "pin P0 is") {
		t.Errorf("a heater on the bus's pin gave %v", err)
	}
}
