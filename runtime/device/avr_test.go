//go:build unix

package device_test

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/avr"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/device/tmc"
)

func dial(t *testing.T, address string) *Rig {
	return &Rig{T: t, Ctx: t.Context(), Conn: Dial(t, address)}
}

func between(from, to uint64) time.Duration {
	return time.Duration(int64(to-from)) * time.Second / avr.Frequency
}

func TestAVREdgesComeAtTheirTimes(t *testing.T) {
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	lamp := Must(output.NewDigital(r.Conn, output.DigitalConfig{Pin: "PA0", Watchdog: time.Second}))
	heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PA1", Period: 20 * ms, Watchdog: time.Second}))
	fan := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PH6", Hardware: true, Watchdog: time.Second}))
	r.Apply()
	start := time.Now().Add(300 * ms)
	clock := uint64(r.Conn.Clock().Instant(start))
	r.OK(lamp.SetAt(r.Ctx, start.Add(10*ms), true))
	r.OK(heater.SetAt(r.Ctx, start, 0.25))
	r.OK(fan.SetAt(r.Ctx, start, 0.25))
	r.OK(lamp.SetAt(r.Ctx, start.Add(33*ms), false))
	r.OK(heater.SetAt(r.Ctx, start.Add(40*ms), 0.75))
	r.OK(heater.SetAt(r.Ctx, start.Add(80*ms), 0))
	r.OK(fan.SetAt(r.Ctx, start.Add(80*ms), 0))
	chip.WaitUntil(clock + avr.Frequency/5)

	for pin, want := range map[string][]int{"PA0": {10, 33}, "PA1": {0, 5, 20, 25, 40, 55, 60, 75}} {
		edges, worst := chip.Edges(pin), time.Duration(0)
		if len(edges) != len(want) {
			t.Fatalf("%s has the edges %v, want %d", pin, edges, len(want))
		}
		for i, e := range edges {
			worst = max(worst, (between(clock, e.Clock) - time.Duration(want[i])*ms).Abs())
		}
		if t.Logf("%s: at worst %v off", pin, worst); worst > ms/2 {
			t.Error("that is too much")
		}
	}
	e := chip.Edges("PH6")
	if len(e) < 100 {
		t.Fatalf("hardware PWM made %d edges", len(e))
	}
	duty := float64(e[11].Clock-e[10].Clock) / float64(e[12].Clock-e[10].Clock)
	first, last := between(clock, e[0].Clock), between(clock, e[len(e)-1].Clock)
	if math.Abs(duty-0.25) > 0.01 || first.Abs() > 2*ms || (last-80*ms).Abs() > 2*ms {
		t.Errorf("hardware PWM had a duty cycle of %v from %v to %v", duty, first, last)
	}
}

func TestAVRKeepsItsDutyCycleUnderAFlood(t *testing.T) {
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PA1", Period: 50 * ms, Watchdog: 500 * ms}))
	r.Apply()
	for end := time.Now().Add(time.Second); time.Now().Before(end); time.Sleep(ms / 10) {
		r.OK(heater.Set(r.Ctx, 0.2))
	}
	r.OK(heater.Off())
	edges := chip.Edges("PA1")
	if len(edges) < 30 || chip.High("PA1") {
		t.Fatalf("the edges are %v", edges)
	}
	for i := 1; i < len(edges)-1; i++ {
		got, want := between(edges[i-1].Clock, edges[i].Clock), [2]time.Duration{40 * ms, 10 * ms}[i%2]
		if (got - want).Abs() > ms/10 {
			t.Fatalf("edge %d came after %v, want %v", i, got, want)
		}
	}
}

func TestAVRReadsItsInputs(t *testing.T) {
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	sensor := Must(input.NewAnalog(r.Conn, input.AnalogConfig{Pin: "PF1", Interval: 20 * ms, Min: 0.1, Max: 0.9}))
	button := Must(input.NewButton(r.Conn, input.ButtonConfig{Pin: "^!PC1"}))
	chip.SetVoltage("PF1", 2.5)
	chip.SetPin("PC1", true)
	r.Apply()
	if Must(button.Pressed(r.Ctx)) {
		t.Error("the button starts out pressed")
	}
	for i := range 12 {
		chip.SetPin("PC1", i%2 == 1)
		if got := Must(button.Read(r.Ctx)); got.Pressed != (i%2 == 0) {
			t.Fatalf("event %d is %+v", i, got)
		}
	}
	for _, volts := range []float64{0.6, 2.5, 4.4} {
		chip.SetVoltage("PF1", volts)
		changed, reading := time.Now(), input.Reading{}
		for reading.Time.Before(changed.Add(50 * ms)) {
			reading = Must(sensor.Read(r.Ctx))
		}
		near(r, reading.Value, volts/5)
	}
	chip.SetVoltage("PF1", 4.6)
	_, err := button.Read(r.Ctx)
	r.ShutDown(err, "ADC out of range")
}

func TestAVRStartsAfreshForTheNextHostAndAfterAShutdown(t *testing.T) {
	chip := avr.Start(t)
	connect := func() (*Rig, *output.PWM, *input.Button) {
		r := dial(t, chip.Path())
		heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "!PA1", Watchdog: 10 * time.Second}))
		lid := Must(input.NewButton(r.Conn, input.ButtonConfig{Pin: "PC1"}))
		r.Apply()
		return r, heater, lid
	}
	heat := func(r *Rig, heater *output.PWM) {
		r.OK(heater.SetAt(r.Ctx, time.Now().Add(300*ms), 1))
		if chip.WaitUntil(chip.Clock() + avr.Frequency/2); chip.High("PA1") {
			t.Fatal("the heater is off")
		}
	}
	chip.SetPin("PC1", true)
	r, heater, _ := connect()
	heat(r, heater)
	r.Conn.Close()

	r, heater, lid := connect()
	if chip.WaitUntil(uint64(r.Conn.Clock().Now())); !chip.High("PA1") || !Must(lid.Pressed(r.Ctx)) {
		t.Fatal("the next host finds the heater on, or the lid open")
	}
	r.OK(r.Conn.Send(r.Ctx, klipper.EmergencyStop{}))
	r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
	Must(r.Conn.Query(r.Ctx, klipper.GetUptime{}))
	chip.SetPin("PC1", false)
	r.Is(heater.Set(r.Ctx, 1), device.ErrNotApplied)
	r.Apply()
	if heat(r, heater); Must(lid.Pressed(r.Ctx)) {
		t.Error("the lid is said to be closed")
	}
}

func TestAVRDrivesItsBuses(t *testing.T) {
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	echo := Must(spi.New(r.Conn, spi.Config{Bus: "spi", CS: "PA0"}))
	soft := Must(spi.New(r.Conn, spi.Config{SCLK: "PA1", MOSI: "PA2", MISO: "PA3", Rate: 10_000}))
	wire := Must(tmc.New(r.Conn, tmc.Config{Pin: "^PA4", TX: "PA5"}))
	absent := Must(adxl345.New(r.Conn, adxl345.Config{SPI: spi.Config{Bus: "spi", CS: "PA6"}}))
	chip.SetPin("PA3", true)
	r.Apply()

	w, got := [spi.MaxTransfer]byte{1, 2, spi.MaxTransfer - 1: 3}, [spi.MaxTransfer]byte{}
	if r.OK(echo.Tx(w[:], got[:])); got != w {
		t.Errorf("the echo is % x", got)
	}
	near(r, float64(Must(soft.Transfer(0x55))), 0xff)
	if e := chip.Edges("PA1"); len(e) != 16 || between(e[0].Clock, e[14].Clock) < 700*time.Microsecond {
		t.Errorf("the clock's edges are %v, want 16 at no more than 10 kHz", e)
	}
	r.Is(absent.Start(r.Ctx), adxl345.ErrNoChip)

	idle := len(chip.Edges("PA5"))
	_, err := wire.Read(r.Ctx, 0, 0x06)
	r.Is(err, tmc.ErrNoReply)
	edges := chip.Edges("PA5")[idle:]
	var sent [4]byte // as a receiver at 9000 baud reads it
	for bit := range 32 {
		at := edges[0].Clock + uint64((float64(bit/8*10+bit%8)+1.5)*avr.Frequency/9000)
		for i := 1; i+1 < len(edges); i += 2 {
			if edges[i].Clock <= at && at < edges[i+1].Clock {
				sent[bit/8] |= 1 << (bit % 8)
			}
		}
	}
	if [3]byte(sent[:]) != [3]byte{0xf5, 0, 0x06} {
		t.Errorf("the UART sent % x", sent)
	}
}

func TestAVRTurnsItsHeatersOffWhenItsHostIsKilled(t *testing.T) {
	const variable = "KGEN_TEST_DOOMED_HOST"
	if address := os.Getenv(variable); address != "" {
		r := dial(t, address)
		heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PA1", Watchdog: 500 * ms}))
		bed := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "!PA2", Watchdog: 500 * ms}))
		r.Apply()
		for i := range 100 {
			r.OK(heater.Set(r.Ctx, 0.9))
			r.OK(bed.Set(r.Ctx, 1))
			if time.Sleep(100 * ms); i == 8 {
				fmt.Println("heating")
			}
		}
		return
	}
	chip := avr.Start(t)
	host := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	host.Env = append(os.Environ(), variable+"="+chip.Path())
	said := bufio.NewReader(Must(host.StdoutPipe()))
	if err := host.Start(); err != nil {
		t.Fatal(err)
	}
	line, _ := said.ReadString('\n')
	_ = host.Process.Kill()
	_ = host.Wait() // it reports the kill
	killed := chip.Clock()
	if line != "heating\n" || chip.High("PA2") || len(chip.Edges("PA1")) < 10 {
		t.Fatalf("the host said %q, and did not heat", line)
	}
	chip.WaitUntil(killed + avr.Frequency)
	for pin, off := range map[string]bool{"PA1": false, "PA2": true} {
		edges := chip.Edges(pin)
		after := between(killed, edges[len(edges)-1].Clock)
		if t.Logf("%s went off %v after the kill", pin, after); chip.High(pin) != off || after > 700*ms {
			t.Error("that is beyond the watchdog")
		}
	}
	next := dial(t, chip.Path())
	next.ShutDown(next.Conn.ShutdownErr(), "Missed scheduling")
}
