package mcu_test

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// withKeys returns a dictionary with more keys in its sections.
func withKeys(t *testing.T, dict *parse.Dictionary, more string) *parse.Dictionary {
	t.Helper()
	var merge func(into, from map[string]any)
	merge = func(into, from map[string]any) {
		for key, value := range from {
			if section, ok := into[key].(map[string]any); ok {
				merge(section, value.(map[string]any))
			} else {
				into[key] = value
			}
		}
	}
	var base, extra map[string]any
	if json.Unmarshal(dict.JSON, &base) != nil || json.Unmarshal([]byte(more), &extra) != nil {
		t.Fatal("not JSON")
	}
	merge(base, extra)
	text, _ := json.Marshal(base)
	merged, err := parse.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return merged
}

// configure takes a step from each line: "share PIN", a command for an SDK's Add method, in
// which @ stands for the new oid, the same after "plain" for Config.Add, or a further command,
// which "init" makes a start-up command.
func (r *rig) configure(steps string) error {
	config := r.conn.Config()
	for line := range strings.SplitSeq(steps, "; ") {
		withOID := func(oid uint8) codec.Message {
			return r.parse(strings.Replace(strings.TrimPrefix(line, "plain "), "@", fmt.Sprint("oid=", oid), 1))
		}
		switch word, rest, _ := strings.Cut(line, " "); {
		case word == "share":
			config.SharePins(rest)
		case word == "init":
			config.AddInit(r.parse(rest))
		case word == "plain":
			config.Add(withOID(config.NewOID()))
		case strings.Contains(line, "@"):
			r.conn.With(mcu.Options{}).AddObject(func(o mcu.Object) codec.Message { return withOID(o.OID()) })
		default:
			config.Add(r.parse(line))
		}
	}
	_, err := config.Apply(r.ctx)
	return err
}

func (r *rig) wantConfigError(steps, want string) {
	r.Helper()
	err := r.configure(steps)
	if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
		r.Errorf("%s:\ngot  %v\nwant %q", steps, err, want)
	}
	if err != nil {
		r.wantRan()
	}
}

func TestPinsOfObjectsAreCheckedBeforeAnythingIsSent(t *testing.T) {
	dict := withKeys(t, sim.DefaultDictionary(), `{
		"commands": {"config_acme oid=%c fan_pin=%u": 900},
		"enumerations": {"pin": {"led": 5}, "spi_bus": {"spi1_PB4": 0}},
		"config": {"RESERVE_PINS_USB": "PA11,PA12", "BUS_PINS_spi1": "PB4,PB5,[_]", "BUS_PINS_i2c1": "PB5,PB6"}}`)
	const (
		adc     = "config_analog_in @ pin="
		spi1    = "config_spi_without_cs @; spi_set_bus oid=0 spi_bus=spi1 mode=0 rate=1"
		softSPI = "spi_set_sw_bus miso_pin=PC0 mosi_pin=PC1 sclk_pin=PC2 mode=0 pulse_ticks=9 oid="
		twoSPIs = "config_spi_without_cs @; config_spi_without_cs @; "
	)
	for _, test := range [][2]string{
		{adc + "PA1; " + adc + "PA2", ""},
		{adc + "PA1; " + adc + "PA1", "pin PA1 is the pin of config_analog_in oid=0, and also the pin of config_analog_in oid=1"},
		{adc + "PA5; " + adc + "led", "pin PA5 (also named led) is"},
		{adc + "PA5; " + adc + "PA5; share led", ""},
		{adc + "PA5; " + adc + "PA5; share PA6", "SharePins"},
		{"share PA55", `no pin "PA55"; did you mean`},
		{"config_stepper @ step_pin=PA1 dir_pin=PA1 invert_step=0 step_pulse_ticks=1", "also the dir_pin of"},
		{"config_acme @ fan_pin=PA1; " + adc + "PA1", "the fan_pin of config_acme"},
		{"config_buttons @ button_count=1; buttons_add oid=0 pos=0 pin=PA11 pull_up=0", "the pin of buttons_add oid=0"},

		{adc + "PA12", "pin PA12 is reserved by the firmware for USB"},
		{"share PA12; " + adc + "PA12", ""},

		{adc + "PB4", ""},
		{spi1 + "; " + adc + "PB4", "pin PB4 is a pin of the bus spi1"},
		{"plain " + spi1 + "; " + adc + "PB4", "a pin of the bus spi1"},
		{"config_spi @ pin=PB5 cs_active_high=0; spi_set_bus oid=0 spi_bus=spi1_PB4 mode=0 rate=1", "pin PB5 is"},
		{spi1 + "; config_spi_without_cs @; spi_set_bus oid=1 spi_bus=spi1_PB4 mode=0 rate=1", ""},
		{spi1 + "; config_i2c @; i2c_set_bus oid=1 i2c_bus=i2c1 rate=1 address=1", "also a pin of the bus i2c1"},

		{twoSPIs + softSPI + "0; " + softSPI + "1", ""},
		{twoSPIs + softSPI + "0; " + adc + "PC2", "the sclk_pin of"},
		{twoSPIs + softSPI + "0; " + strings.NewReplacer("PC1", "PC2", "PC2", "PC1").Replace(softSPI) + "1", "pin PC1"},
		{twoSPIs + strings.Replace(softSPI, "PC0", "PC1", 1) + "0; " + softSPI + "1", ""},
		{twoSPIs + strings.Replace(softSPI, "PC0", "PC2", 1) + "0", "also the sclk_pin of"},
		{"config_tmcuart @ rx_pin=PC4 pull_up=1 tx_pin=PC4 bit_time=9", ""},

		{"plain " + adc + "PA12; plain " + adc + "PA12; plain " + spi1 + "; plain " + adc + "PB4", ""},
		{"plain " + adc + "PA1; " + adc + "PA1", "pin PA1"},
	} {
		virtual(t, sim.Config{Dictionary: dict, Passive: true}, func(r *rig) { r.wantConfigError(test[0], test[1]) })
	}
}

func TestPinsAreCheckedOnRealDictionaries(t *testing.T) {
	const adc = "config_analog_in @ pin="
	for _, test := range [][3]string{
		{"klipper-2026.08-atmega2560", adc + "PE0", "reserved by the firmware for serial"},
		{"klipper-2026.08-atmega2560", "config_i2c @; i2c_set_bus oid=0 i2c_bus=twi rate=1 address=1; " + adc + "PD0", "twi"},
		{"klipper-2026.08-stm32g0b1-can", adc + "PF0", "crystal"},
		{"klipper-2026.08-samd51p20", adc + "PA24", "USB"},
		{"klipper-2026.08-samd51p20", "set_sercom_pin bus=sercom0 sercom_pin_type=tx pin=PA4; config_spi @ pin=PA7 cs_active_high=0; " +
			"spi_set_bus oid=0 spi_bus=sercom0 mode=0 rate=1; config_i2c @; i2c_set_bus oid=1 i2c_bus=sercom1 rate=1 address=1", ""},
		{"klipper-2026.08-samd51p20", "set_sercom_pin bus=sercom0 sercom_pin_type=tx pin=PA4; " + adc + "PA4", "set_sercom_pin"},
		{"klipper-2026.08-linuxprocess", adc + "gpio4; " + adc + "gpiochip0/gpio4", "also named"},
		{"klipper-2026.08-linuxprocess", adc + "gpio4; " + adc + "gpiochip1/gpio4; " + adc + "analog4", ""},
		{"klipper-v0.4.0-atmega2560", adc + "40; config_end_stop @ pin=40 pull_up=0 stepper_count=0", "pin 40 is"},
		{"klipper-v0.7.0-atmega2560", adc + "40; " + adc + "40", "pin 40 is"},
		{"klipper-v0.7.0-atmega2560", adc + "40; " + adc + "40; share 40", ""},
	} {
		dict, err := parse.Parse(testenv.Dictionary(t, test[0]))
		if err != nil {
			t.Fatal(err)
		}
		virtual(t, sim.Config{Dictionary: dict, Passive: true}, func(r *rig) { r.wantConfigError(test[1], test[2]) })
	}
}

func TestPinsOfStartUpCommandsAndOfSerialUnitsAreChecked(t *testing.T) {
	dict := withKeys(t, sim.DefaultDictionary(), `{
		"commands": {"set_sercom_pin bus=%u sercom_pin_type=%u pin=%u": 900},
		"enumerations": {"bus": {"sercom0": [0, 8]}, "sercom_pin_type": {"tx": 0}}}`)
	const sercom = "set_sercom_pin bus=sercom1 sercom_pin_type=tx pin=PA1; "
	for _, test := range [][2]string{
		{sercom + sercom + "config_analog_in @ pin=PA2", ""},
		{sercom + "config_analog_in @ pin=PA1", "pin PA1 is the pin of set_sercom_pin, and also"},
		{"set_digital_out pin=PA1 value=1; config_analog_in @ pin=PA1", "the pin of set_digital_out"},
		{"config_analog_in @ pin=PA1; config_buttons @ button_count=1; init buttons_add oid=1 pos=0 pin=PA1 pull_up=0",
			"also the pin of buttons_add oid=1"},
	} {
		virtual(t, sim.Config{Dictionary: dict, Passive: true}, func(r *rig) { r.wantConfigError(test[0], test[1]) })
	}
}

// A declared is a command as an SDK would declare it.
type declared struct {
	codec.Untyped
	declaration *codec.Declaration
}

func (d declared) Declaration() *codec.Declaration { return d.declaration }

func TestAPinThatAVendorOnlyWatchesIsNotTaken(t *testing.T) {
	const format = "config_acme oid=%c clk_pin=%u watch_pin=%u"
	dict := withKeys(t, sim.DefaultDictionary(), `{"commands": {"`+format+`": 900}}`)
	for pin, want := range map[string]string{"PA1": "the clk_pin of config_acme", "PA2": ""} {
		virtual(t, sim.Config{Dictionary: dict, Passive: true}, func(r *rig) {
			r.conn.With(mcu.Options{}).AddObject(func(mcu.Object) codec.Message {
				return declared{r.parse("config_acme oid=0 clk_pin=PA1 watch_pin=PA2"), &codec.Declaration{
					Kind: parse.Command, Format: format, Enums: "clk_pin=pin watch_pin=pin", Claims: "watch_pin=none",
				}}
			})
			r.wantConfigError("config_analog_in @ pin="+pin, want)
		})
	}
}

func TestConfigurationsOfKlippersHostPassThePinChecks(t *testing.T) {
	for capture, firmware := range map[string]string{
		"tmc": "atmega2560", "led": "atmega2560", "temperature": "atmega2560", "delta": "atmega2560", "print": "stm32f446",
	} {
		t.Run(capture, func(t *testing.T) {
			dict, err := parse.Parse(testenv.Dictionary(t, "klipper-2026.08-"+firmware))
			if err != nil {
				t.Fatal(err)
			}
			text := testenv.ReadCorpus(t, "captures", "klippy-"+capture+".txt")
			virtual(t, sim.Config{Dictionary: dict, Passive: true}, func(r *rig) {
				_, setup, _ := strings.Cut(string(text), "allocate_oids count=")
				setup, _, _ = strings.Cut(setup, "\nfinalize_config")
				lines := strings.Split(setup, "\n")
				oids, err := strconv.Atoi(lines[0])
				r.ok(err)
				for range oids { // each oid is an object's, made by a command that takes no pin
					r.conn.With(mcu.Options{}).AddObject(func(o mcu.Object) codec.Message {
						return r.parse("config_trsync oid=" + o.String())
					})
				}
				for _, line := range lines[1:] {
					r.conn.Config().Add(r.parse(line))
				}
				_, err = r.conn.Config().Apply(r.ctx)
				r.ok(err)
			})
		})
	}
}
