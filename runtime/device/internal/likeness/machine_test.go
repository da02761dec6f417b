package likeness

import (
	"slices"
	"strings"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/i2c"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/device/tmc"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A wiring has a board's pin or bus for each role in the machine.
type wiring map[string]string

var (
	roles = []string{
		"lamp", "fan", "valve", "heater", "sensor", "door", "step", "dir", "enable", "endstop", "driven step", "driven dir",
		"uart", "accelerometer", "potentiometer", "sclk", "mosi", "miso", "scl", "sda",
	}
	sercomRoles = []string{"spi tx", "spi rx", "spi clk", "i2c tx", "i2c clk"}
)

func wiringOf(dict *parse.Dictionary) wiring {
	w, pins, all := wiring{}, FreePins(dict), roles
	if dict.Enumeration("sercom_pin_type") != nil {
		w["spi"], w["i2c"], all = "sercom0", "sercom1", slices.Concat(roles, sercomRoles)
	}
	for _, bus := range []string{"spi", "i2c"} {
		if w[bus] == "" {
			w[bus], pins = takeBus(dict, bus+"_bus", pins)
		}
	}
	for i, role := range all {
		w[role] = pins[i]
	}
	return w
}

// takeBus returns the first bus whose pins are all free, and the pins that are left.
func takeBus(dict *parse.Dictionary, enumeration string, free []string) (bus string, left []string) {
	for bus = range dict.Enumeration(enumeration).Names() {
		list, _ := dict.Text("BUS_PINS_" + bus)
		needs := strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
		left = slices.DeleteFunc(slices.Clone(free), func(pin string) bool { return slices.Contains(needs, pin) })
		if len(left) == len(free)-len(needs) {
			break
		}
	}
	return bus, left
}

// hasTimers reports whether a firmware has PWM in hardware.
func hasTimers(dict *parse.Dictionary) bool {
	_, has := dict.Int("PWM_MAX")
	return has
}

// runMachine makes the devices of testdata/printer.cfg, and does with them what testdata/use.gcode does.
func runMachine(r *Rig, w wiring) {
	conn, ctx := r.Conn, r.Ctx
	lamp := Must(output.NewDigital(conn, output.DigitalConfig{Pin: "!" + w["lamp"], Watchdog: output.NoWatchdog}))
	fan := Must(output.NewPWM(conn, output.PWMConfig{
		Pin: w["fan"], Watchdog: output.NoWatchdog, Period: time.Millisecond, Hardware: hasTimers(conn.Dictionary()),
	}))
	valve := Must(output.NewPWM(conn, output.PWMConfig{Pin: w["valve"], Watchdog: output.NoWatchdog, SafeOn: true}))
	Must(output.NewPWM(conn, output.PWMConfig{Pin: w["heater"], Watchdog: 3 * time.Second}))
	Must(input.NewAnalog(conn, input.AnalogConfig{
		Pin: w["sensor"], Interval: 300 * time.Millisecond, Min: 0.1, Max: 0.9, Tolerate: 3,
	}))
	Must(input.NewButton(conn, input.ButtonConfig{Pin: "^!" + w["door"], Debounce: 2 * time.Millisecond}))
	motor := Must(stepper.New(conn, stepper.Config{Step: w["step"], Dir: "!" + w["dir"], Enable: "!" + w["enable"]}))
	endstop := Must(stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: "^!" + w["endstop"]}))
	_, bothEdges := conn.Dictionary().Int("STEPPER_STEP_BOTH_EDGE")
	Must(stepper.New(conn, stepper.Config{Step: w["driven step"], Dir: w["driven dir"], BothEdges: bothEdges}))
	uart := Must(tmc.New(conn, tmc.Config{Pin: "^" + w["uart"]}))
	accelerometer := Must(adxl345.New(conn, adxl345.Config{Rate: 800, SPI: spi.Config{
		CS: w["accelerometer"], Bus: w["spi"], SCLK: w["spi clk"], MOSI: w["spi tx"], MISO: w["spi rx"],
	}}))
	potentiometer := Must(spi.New(conn, spi.Config{
		CS: w["potentiometer"], SCLK: w["sclk"], MOSI: w["mosi"], MISO: w["miso"], Rate: 1_300_000,
	}))
	hardware := Must(i2c.New(conn, i2c.Config{Bus: w["i2c"], SCL: w["i2c clk"], SDA: w["i2c tx"], Addresses: []uint16{44}}))
	software := Must(i2c.New(conn, i2c.Config{SCL: w["scl"], SDA: w["sda"], Addresses: []uint16{45}}))

	r.Pin(w["sensor"]).SetFraction(0.5)
	Must(r.Board.Motor(w["step"])).AttachEndstop(r.Pin(w["endstop"]), func(at int64) bool { return at < 50 })
	Must(r.Board.AttachTMC(w["uart"], 0))
	r.OK(r.Board.AttachADXL345(w["accelerometer"], sim.ADXL345{}))
	r.Apply()

	for address, bus := range map[uint16]*i2c.Bus{44: hardware, 45: software} {
		r.OK(r.Board.AttachI2C("", uint8(address), func(_, _ []byte) error { return nil }))
		for _, write := range [][]byte{{0x40, 0xff}, {0xa0, 0xff}, {0x00, 0x80}} {
			r.OK(bus.Tx(address, write, nil))
		}
	}
	r.OK(potentiometer.Tx([]byte{0, 0x80}, nil))
	r.OK(lamp.Set(ctx, true))
	r.OK(fan.Set(ctx, 0.25))
	r.OK(valve.Set(ctx, 0.25))
	time.Sleep(time.Second)
	r.OK(motor.MoveTo(ctx, 100, stepper.Profile{Speed: 500}))
	Must(motor.Home(ctx, endstop, -200, stepper.Profile{Speed: 500}))
	r.OK(uart.Write(ctx, 0, 0x11, 20))
	r.OK(accelerometer.Start(ctx))
	time.Sleep(time.Second)
}
