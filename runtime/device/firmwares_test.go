package device_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/i2c"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/device/tmc"
	"github.com/kgen-project/kgen/runtime/sim"
)

const ms = time.Millisecond

// A wiring has names that a board knows.
type wiring struct {
	pins     []string
	spi, i2c string
	sercom   bool // its buses need to be given pins
}

// onSPI returns a chip on the board's own SPI bus.
func (w wiring) onSPI() spi.Config {
	if w.sercom {
		return spi.Config{Bus: "sercom0", CS: w.pins[0], SCLK: w.pins[1], MOSI: w.pins[2], MISO: w.pins[3]}
	}
	return spi.Config{Bus: w.spi, CS: w.pins[0]}
}

// onI2C returns the board's own I2C bus.
func (w wiring) onI2C() i2c.Config {
	if w.sercom {
		return i2c.Config{Bus: "sercom0", SCL: w.pins[0], SDA: w.pins[1], Unchecked: true}
	}
	return i2c.Config{Bus: w.i2c, Unchecked: true}
}

func wiringOf(dict *parse.Dictionary) wiring {
	w := wiring{pins: FreePins(dict), spi: "?0", i2c: "?0", sercom: dict.Enumeration("sercom_pin_type") != nil}
	for enumeration, bus := range map[string]*string{"spi_bus": &w.spi, "i2c_bus": &w.i2c} {
		if names := dict.Enumeration(enumeration); names != nil {
			*bus = slices.Collect(names.Names())[0]
			taken, _ := dict.Text("BUS_PINS_" + *bus)
			w.pins = slices.DeleteFunc(w.pins, func(p string) bool { return slices.Contains(strings.Split(taken, ","), p) })
		}
	}
	w.pins = append(w.pins, "?1", "?2", "?3", "?4") // for a board with no names
	return w
}

// A builder makes a device. It returns a function that uses the device, and checks the result.
type builder func(*Rig, wiring) (use func(), err error)

var uses = map[string]builder{
	"digital output": digital, "software PWM": pwm(false), "hardware PWM": pwm(true),
	"analog input": analog, "button": button, "TMC UART": uart, "ADXL345": accelerometer,
	"hardware SPI": func(r *Rig, w wiring) (func(), error) { return onSPI(r, w.onSPI()) },
	"software SPI": func(r *Rig, w wiring) (func(), error) {
		return onSPI(r, spi.Config{CS: w.pins[0], SCLK: w.pins[1], MOSI: w.pins[2], MISO: w.pins[3]})
	},
	"hardware I2C": func(r *Rig, w wiring) (func(), error) { return onI2C(r, w.onI2C()) },
	"software I2C": func(r *Rig, w wiring) (func(), error) { return onI2C(r, i2c.Config{SCL: w.pins[0], SDA: w.pins[1]}) },
}

func near(r *Rig, got, want float64) {
	r.Helper()
	if math.Abs(got-want) > 0.005*max(want, 1) {
		r.Fatalf("got %v, want %v", got, want)
	}
}

func digital(r *Rig, w wiring) (func(), error) {
	out, err := output.NewDigital(r.Conn, output.DigitalConfig{Pin: w.pins[0], Watchdog: 3 * time.Second})
	return func() {
		r.OK(out.Set(r.Ctx, true))
		r.OK(out.SetAt(r.Ctx, time.Now().Add(200*ms), false))
		near(r, r.Pin(w.pins[0]).Level(), 1)
		time.Sleep(201 * ms)
		near(r, r.Pin(w.pins[0]).Level(), 0)
	}, err
}

func pwm(hardware bool) builder {
	return func(r *Rig, w wiring) (func(), error) {
		out, err := output.NewPWM(r.Conn, output.PWMConfig{Pin: w.pins[0], Watchdog: 3 * time.Second, Hardware: hardware})
		return func() {
			r.OK(out.Set(r.Ctx, 0.25))
			r.OK(out.SetAt(r.Ctx, time.Now().Add(time.Second), 0.5))
			time.Sleep(300 * ms)
			near(r, r.Pin(w.pins[0]).Level(), 0.25)
			r.OK(out.Off())
			time.Sleep(time.Second)
			near(r, r.Pin(w.pins[0]).Level(), 0)
		}, err
	}
}

func analog(r *Rig, w wiring) (func(), error) {
	in, err := input.NewAnalog(r.Conn, input.AnalogConfig{Pin: w.pins[0], Min: 0.1, Max: 0.9})
	return func() {
		r.Pin(w.pins[0]).SetFraction(0.3)
		near(r, Must(in.Read(r.Ctx)).Value, 0.3)
	}, err
}

func button(r *Rig, w wiring) (func(), error) {
	in, err := input.NewButton(r.Conn, input.ButtonConfig{Pin: "^!" + w.pins[0]})
	return func() {
		for _, pressed := range [...]bool{true, false} {
			r.Pin(w.pins[0]).Set(!pressed)
			if Must(in.Read(r.Ctx)).Pressed != pressed || Must(in.Pressed(r.Ctx)) != pressed {
				r.Fatalf("want pressed to be %v", pressed)
			}
		}
	}, err
}

func uart(r *Rig, w wiring) (func(), error) {
	wire, err := tmc.New(r.Conn, tmc.Config{Pin: w.pins[0]})
	if err != nil {
		return nil, err
	}
	Must(r.Board.AttachTMC(w.pins[0], 1))
	return func() {
		r.OK(wire.Write(r.Ctx, 1, 0x6c, 83))
		near(r, float64(Must(wire.Read(r.Ctx, 1, 0x6c))), 83)
	}, nil
}

func accelerometer(r *Rig, w wiring) (func(), error) {
	sensor, err := adxl345.New(r.Conn, adxl345.Config{SPI: w.onSPI(), Rate: 800})
	if err != nil {
		return nil, err
	}
	r.OK(r.Board.AttachADXL345(w.pins[0], sim.ADXL345{Drift: 500}))
	started := false
	return func() {
		if !started {
			r.OK(sensor.Start(r.Ctx))
			started = true
		}
		for range 200 {
			sample := Must(sensor.Read(r.Ctx))
			near(r, sample.Value.Z+float64(sample.Lost), 9.81)
		}
	}, nil
}

func onSPI(r *Rig, config spi.Config) (func(), error) {
	peer, err := spi.New(r.Conn, config)
	if err != nil {
		return nil, err
	}
	r.OK(r.Board.AttachSPI(config.CS, slices.Reverse[[]byte]))
	return func() {
		data := [spi.MaxTransfer]byte{7}
		r.OK(peer.Tx(data[:], nil))
		r.OK(peer.Tx(data[:], data[:]))
		near(r, float64(Must(peer.Transfer(data[len(data)-1]))), 7)
	}, nil
}

func onI2C(r *Rig, config i2c.Config) (func(), error) {
	config.Addresses = []uint16{0x48}
	bus, err := i2c.New(r.Conn, config)
	r.OK(r.Board.AttachI2C("", 0x48, func(write, read []byte) error {
		copy(read, write)
		return nil
	}))
	return func() {
		w, got := [24]byte{23: 7}, [24]byte{}
		if r.OK(bus.Tx(0x48, w[:], nil)); chip.I2COf(r.Conn.Dictionary()).NoRead {
			r.Says(bus.Tx(0x48, w[:], got[:]), "cannot read")
			return
		}
		r.OK(bus.Tx(0x48, w[:], got[:]))
		near(r, float64(got[len(got)-1]), 7)
	}, err
}

// signs has what shows that a firmware has a device: any of these commands, and the constant if there is one.
var signs = map[string]struct{ commands, constant string }{
	"digital output": {"queue_digital_out", ""}, "software PWM": {"set_digital_out_pwm_cycle", ""},
	"hardware PWM": {"queue_pwm_out", "PWM_MAX"}, "analog input": {"query_analog_in", "ADC_MAX"},
	"button": {"buttons_query", ""}, "TMC UART": {"tmcuart_send", ""}, "ADXL345": {"query_adxl345_status", ""},
	"hardware SPI": {"spi_set_bus", ""}, "software SPI": {"spi_set_sw_bus spi_set_software_bus", ""},
	"hardware I2C": {"config_i2c", ""}, "software I2C": {"i2c_set_sw_bus i2c_set_software_bus", ""},
}

func has(dict *parse.Dictionary, name string) bool {
	sign := signs[name]
	if _, ok := dict.Int(sign.constant); !ok && sign.constant != "" {
		return false
	}
	return slices.ContainsFunc(strings.Fields(sign.commands), func(c string) bool { return dict.Lookup(parse.Command, c) != nil })
}

// isAncient reports whether a firmware is so old that its commands have the same names in other formats.
func isAncient(dict *parse.Dictionary) bool {
	return slices.Contains([]string{"v0.4.", "v0.5.", "v0.7."}, dict.Version[:min(5, len(dict.Version))])
}

func TestEachDeviceRunsOnEveryFirmwareThatHasIt(t *testing.T) {
	for _, firmware := range testenv.Dictionaries(t) {
		dict := Must(parse.Parse(testenv.Dictionary(t, firmware)))
		for name, build := range uses {
			t.Run(firmware+"/"+name, func(t *testing.T) {
				Virtual(t, sim.Config{Dictionary: dict}, func(r *Rig) {
					use, err := build(r, wiringOf(dict))
					if _, lacks := errors.AsType[*device.UnsupportedError](err); lacks && (isAncient(dict) || !has(dict, name)) {
						return
					}
					r.OK(err)
					r.Apply()
					use()

					r.NextHost()
					use = Must(build(r, wiringOf(dict)))
					r.Apply()
					use()
					r.Running()
				})
			})
		}
	}
}
