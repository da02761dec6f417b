package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
)

// withCounter returns the board with its devices, and with commands that have no behaviour.
func withCounter() *parse.Dictionary {
	return must(parse.Parse([]byte(strings.Replace(string(sim.DefaultDictionary().JSON), `"commands": {`, `"commands": {
		"config_counter oid=%c pin=%u pull_up=%c": 300, "query_counter oid=%c clock=%u poll_ticks=%u sample_ticks=%u": 301,
		"config_pca9685 oid=%c bus=%c addr=%c channel=%c cycle_ticks=%u value=%hu default_value=%hu max_duration=%u": 302,
		"queue_pca9685_out oid=%c clock=%u value=%hu": 303,
		"config_acme oid=%c counter_oid=%c": 304, "acme_set oid=%c": 305,`, 1))))
}

const (
	configCounter = "config_counter oid=0 pin=PA3 pull_up=0"
	queryCounter  = "query_counter oid=0 clock=0 poll_ticks=99999 sample_ticks=99999"
)

func TestOidsAreCheckedAlsoWhereThereIsNoBehaviour(t *testing.T) {
	const invalid = "Invalid oid type"
	for commands, want := range map[string]string{
		configCounter + ";" + queryCounter:                  "",
		queryCounter:                                        invalid,
		configStepper + ";" + queryCounter:                  invalid,
		configCounter + "; stepper_get_position oid=0":      invalid,
		configCounter + ";" + configCounter:                 "Can't assign oid",
		configCounter + ";" + configStepper:                 "Can't assign oid",
		configCounter + "; config_acme oid=1 counter_oid=0": "",
		configStepper + "; config_acme oid=1 counter_oid=0": invalid,
		"acme_set oid=9":                                    "", // nothing says what this oid is

		configSPI + "; config_adxl345 oid=0 spi_oid=6; query_lis2dw_status oid=0":                                                           invalid,
		"config_lis2dw oid=0 bus_oid=6 bus_oid_type=spi lis_chip_type=LIS2DW":                                                               invalid,
		configSPI + "; config_lis2dw oid=0 bus_oid=6 bus_oid_type=i2c lis_chip_type=LIS2DW":                                                 invalid,
		configEndstop + "; endstop_home oid=4 clock=0 sample_ticks=0 sample_count=0 rest_ticks=0 pin_value=0 trsync_oid=0 trigger_reason=0": "",
	} {
		for _, passive := range []bool{false, true} {
			bench(t, sim.Config{Dictionary: withCounter(), Passive: passive}, func(t *testing.T, h *host) {
				h.write(h.block("allocate_oids count=8;" + commands))
				h.read()
				if why, _ := h.ShutdownReason(); passive && why != "" || !passive && why != want {
					t.Errorf("%s (passive: %v): shut down for %q, want %q unless passive", commands, passive, why, want)
				}
			})
		}
	}
}

func TestAHandlerStandsInForTheCheckOfItsCommand(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		accept := func(codec.Untyped) error { return nil }
		check(t, h.HandleUntyped("query_adxl345_status", accept))
		check(t, h.HandleUntyped("config_buttons", accept))
		h.configure(configButtons)
		h.run("query_adxl345_status oid=77", pollButtons)

		check(t, h.HandleUntyped("query_adxl345_status", func(codec.Untyped) error { return sim.ErrUnhandled }))
		h.ask("query_adxl345_status oid=77", "shutdown clock=0 static_string_id=Invalid oid type")
	})
}

func TestAnOutputWithNoBehaviourTakesPlacesInTheMoveQueue(t *testing.T) {
	bench(t, sim.Config{Dictionary: withCounter(), MoveQueue: 2}, func(_ *testing.T, h *host) {
		h.configure("config_pca9685 oid=0 bus=0 addr=0 channel=0 cycle_ticks=0 value=0 default_value=0 max_duration=0")
		const later = "queue_pca9685_out oid=0 clock=640000 value=1"
		h.run("queue_pca9685_out oid=0 clock=64000 value=1", later)
		time.Sleep(time.Millisecond)
		h.run(later)
		h.ask(later, "shutdown clock=64000 static_string_id=Move queue overflow")
	})
}

func TestAVendorsMeaningsHaveItsOidsCheckedAndItsQueriesAnswered(t *testing.T) {
	cfg := sim.Config{Dictionary: withCounter(), Meanings: map[string]sim.Meaning{
		"config_acme": {Creates: "chamber"},
		"acme_set":    {Objects: map[string]string{"oid": "chamber"}, Response: "stepper_position", InShutdown: true},
	}}
	bench(t, cfg, func(_ *testing.T, h *host) {
		h.configure(configCounter, "config_acme oid=1 counter_oid=0")
		h.ask("acme_set oid=0", "shutdown clock=0 static_string_id=Invalid oid type")
		h.ask("acme_set oid=1", "stepper_position oid=1 pos=0")
	})
}

func TestMeaningsThatDoNotFitTheDictionaryAreRefused(t *testing.T) {
	for want, meanings := range map[string]map[string]sim.Meaning{
		`did you mean "acme_set"`: {"acme_sett": {}},
		`no response "acme"`:      {"acme_set": {Response: "acme"}},
		`no parameter "start"`:    {"acme_set": {QueuedUntil: "start"}},
		`no parameter "oid"`:      {"get_clock": {Creates: "clock"}},
	} {
		if _, err := sim.New(sim.Config{Dictionary: withCounter(), Meanings: meanings}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}
