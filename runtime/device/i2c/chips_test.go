package i2c_test

import (
	"bytes"
	"slices"
	"testing"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device/i2c"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var (
	own    = i2c.Config{Bus: "i2c1", Addresses: []uint16{0x48}}
	sercom = i2c.Config{Bus: "sercom1", SCL: "PB6", SDA: "PB7", Addresses: []uint16{0x48}}
)

func on(t *testing.T, dict *parse.Dictionary, test func(r *Rig)) {
	t.Helper()
	Virtual(t, sim.Config{Dictionary: dict}, test)
}

func at(c i2c.Config, rate int) i2c.Config {
	c.Rate = rate
	return c
}

func unchecked(c i2c.Config) i2c.Config {
	c.Unchecked = true
	return c
}

func applied(r *Rig, c i2c.Config) *i2c.Bus {
	bus := Must(i2c.New(r.Conn, c))
	r.Apply()
	return bus
}

func TestABusThatCannotTellOfAMissingChipRunsInSoftware(t *testing.T) {
	for _, c := range []struct {
		dict *parse.Dictionary
		bus  i2c.Config
		pins string
	}{
		{ChipDictionary("atmega2560"), own, "scl_pin=PB6 sda_pin=PB7"},
		{ChipDictionary("lpc1768"), own, "scl_pin=PB6 sda_pin=PB7"},
		{ChipDictionary("samd21g18a"), sercom, "scl_pin=PB6 sda_pin=PB7"},
		{ChipDictionary("rp2040", `"static_string_id":{`, `"static_string_id":{`), own, "scl_pin=PB7 sda_pin=PB6"}, // before 2025
	} {
		on(t, c.dict, func(r *Rig) {
			bus := applied(r, c.bus)
			r.Is(bus.Tx(0x48, []byte{1}, nil), i2c.ErrNACK)
			r.Is(bus.Tx(0x48, []byte{1}, make([]byte, 2)), i2c.ErrNACK)
			attachMemory(r, 0x48)
			r.OK(bus.Tx(0x48, []byte{1}, make([]byte, i2c.MaxTransfer)))
			if len(r.Ran("i2c_set_sw_bus oid=0 "+c.pins)) != 1 {
				r.Errorf("the bus was set up with %q, want %s", r.Ran("i2c_set"), c.pins)
			}
		})
	}
}

func TestSuchABusIsRefusedWithoutSoftwareUnlessItIsUnchecked(t *testing.T) {
	on(t, ChipDictionary("atmega2560", "i2c_set_sw_bus", "unknown"), func(r *Rig) {
		_, err := i2c.New(r.Conn, own)
		r.Says(err, "or set Unchecked")
		got := make([]byte, 2)
		if r.OK(applied(r, unchecked(own)).Tx(0x48, []byte{1}, got)); !bytes.Equal(got, []byte{0xff, 0xff}) {
			r.Errorf("the simulated AVR made up % x", got)
		}
	})
}

func TestASAMDsOwnBusGetsItsPins(t *testing.T) {
	on(t, ChipDictionary("samd51p20a"), func(r *Rig) {
		_, err := i2c.New(r.Conn, i2c.Config{Bus: "sercom1", Addresses: own.Addresses})
		r.Says(err, "give SCL and SDA too")
		Must(i2c.New(r.Conn, unchecked(sercom)))
		other := unchecked(sercom)
		other.SDA = "PB9"
		_, err = i2c.New(r.Conn, other)
		r.Says(err, "other pins already")
		bus := applied(r, unchecked(sercom))
		if got := r.Ran("set_sercom_pin"); !slices.Equal(got, []string{
			"set_sercom_pin bus=sercom1 sercom_pin_type=tx pin=PB7", "set_sercom_pin bus=sercom1 sercom_pin_type=clk pin=PB6",
		}) {
			r.Errorf("the pins were set with %q", got)
		}
		r.OK(bus.Tx(0x48, []byte{1}, nil))
		r.Is(bus.Tx(0x48, nil, []byte{0}), mcu.ErrRestarted) // by its watchdog
	})
}

func TestRatesThatAChipCannotTakeAreRefused(t *testing.T) {
	oldSoftware := []string{
		"i2c_set_sw_bus oid=%c scl_pin=%u sda_pin=%u pulse_ticks", "i2c_set_software_bus oid=%c scl_pin=%u sda_pin=%u rate",
	}
	for _, c := range []struct {
		dict *parse.Dictionary
		rate int
		want string
	}{
		{ChipDictionary("sam4e8e"), 400_001, "at most 400000"},
		{ChipDictionary("stm32f446xx"), 50_000, "run at 100000 or more"},
		{ChipDictionary("rp2040"), 99_999, "run at 100000 or more"},
		{ChipDictionary("atmega2560", oldSoftware...), 10_000, "whatever it is told"},
	} {
		on(t, c.dict, func(r *Rig) {
			_, err := i2c.New(r.Conn, at(own, c.rate))
			r.Says(err, c.want)
		})
	}
}

func TestTransfersThatAChipCannotTakeAreRefused(t *testing.T) {
	type size struct{ write, read int }
	slow := i2c.Config{SCL: "PB6", SDA: "PB7", Addresses: own.Addresses, Rate: 1000}
	for _, c := range []struct {
		chip           string
		bus            i2c.Config
		taken, refused size
		want           string
	}{
		{"stm32f446xx", own, size{1, 51}, size{1, 52}, "at 100000 Hz the MCU has time for at most 52"},
		{"stm32f446xx", at(own, 400_000), size{53, 0}, size{53, 53}, "at 100000 Hz"},
		{"stm32g0b1xx", at(own, 400_000), size{53, 53}, size{0, 0}, "read one byte"},
		{"rp2040", at(own, 399_999), size{0, 53}, size{2, 53}, "at 100000 Hz"},
		{"sam3x8e", own, size{3, 1}, size{4, 1}, "take at most 3"},
		{"sam3x8e", at(own, 10_000), size{4, 0}, size{5, 0}, "at most 4"},
		{"rp2040", slow, size{1, 3}, size{53, 53}, "at most 4; split it, or raise the Rate"},
	} {
		on(t, ChipDictionary(c.chip), func(r *Rig) {
			attachMemory(r, 0x48)
			bus := applied(r, c.bus)
			r.Says(bus.Tx(0x48, make([]byte, c.refused.write), make([]byte, c.refused.read)), c.want)
			if sent := r.Ran("i2c_transfer"); sent != nil {
				r.Errorf("%s ran %q", c.chip, sent)
			}
			r.OK(bus.Tx(0x48, make([]byte, c.taken.write), make([]byte, c.taken.read)))
		})
	}
}
