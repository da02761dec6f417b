package sim_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
)

const g = 9.80665

type params map[string]uint32

// fill returns a command with these values, and a pin or zero for each other parameter.
func (h *host) fill(name string, values params) string {
	msg := h.Binding().Dictionary().Lookup(parse.Command, name)
	cmd := codec.Untyped{Message: msg, Args: make([]codec.Arg, len(msg.Params))}
	for i, p := range msg.Params {
		if v, ok := values[p.Name]; ok {
			cmd.Args[i].Int = v
		} else if p.Enum != nil {
			cmd.Args[i].Int, _ = p.Enum.Value(slices.Min(slices.Collect(p.Enum.Names())))
		}
	}
	return cmd.String()
}

// giveSercomPins gives the first bus of a SAMD chip its pins.
func (h *host) giveSercomPins() {
	if h.Binding().Dictionary().Lookup(parse.Command, "set_sercom_pin") != nil {
		for job := range uint32(3) {
			h.run(h.fill("set_sercom_pin", params{"sercom_pin_type": job}))
		}
	}
}

// streamADXL345 has firmware stream from the chip as oid 1, at 800 samples a second.
func (h *host) streamADXL345(chip sim.ADXL345) {
	check(h.t, h.AttachADXL345("", chip))
	h.giveSercomPins()
	h.configure("config_spi_without_cs oid=0", h.fill("spi_set_bus", nil), "config_adxl345 oid=1 spi_oid=0")
	h.ask("spi_transfer oid=0 data=8000", `spi_transfer_response oid=0 response=b'\x00\xe5'`)
	h.run("spi_send oid=0 data=310b; spi_send oid=0 data=2c0d; spi_send oid=0 data=3890")
	frequency, _ := h.Binding().Dictionary().Int("CLOCK_FREQ")
	query := h.fill("query_adxl345", params{"oid": 1, "rest_ticks": uint32(frequency / 200), "clock": uint32(h.Clock())})
	if h.run(query); !strings.Contains(query, "clock") {
		h.run("spi_send oid=0 data=2d08")
	}
}

// stream returns the bytes of the samples that have arrived, and the last status.
func (h *host) stream() (samples []byte, status map[string]uint32) {
	status = map[string]uint32{}
	for _, f := range frames(h.bytes()) {
		var msg codec.Untyped
		if _, err := msg.Decode(f.Content, h.Binding()); err != nil {
			continue // an ack
		}
		data, _ := msg.Arg("data")
		samples = append(samples, data.Bytes...)
		for i, p := range msg.Message.Params {
			if strings.HasSuffix(msg.Message.Name, "_status") {
				status[p.Name] = msg.Args[i].Int
			}
		}
	}
	return samples, status
}

// oldADXL345 is the board with the formats that firmware had before 2024.
func oldADXL345() *parse.Dictionary {
	return must(parse.Parse([]byte(strings.NewReplacer(
		"query_adxl345 oid=%c", "query_adxl345 oid=%c clock=%u", "sensor_bulk_", "adxl345_",
		"buffered=%u possible_overflows", "buffered=%c fifo=%c limit_count",
	).Replace(string(sim.DefaultDictionary().JSON)))))
}

func TestADXL345StreamsAtItsOwnRateInEveryFormat(t *testing.T) {
	test := func(t *testing.T, dict *parse.Dictionary) {
		bench(t, sim.Config{Dictionary: dict}, func(t *testing.T, h *host) {
			start, last := time.Now(), time.Duration(0)
			h.streamADXL345(sim.ADXL345{Drift: 10000, Acceleration: func(at time.Time) (x, y, z float64) {
				last = at.Sub(start)
				return g * 256 / 265, -g * 128 / 265, -1000 // 256, -128, and the limit of -4096
			}})
			time.Sleep(time.Second + 4*time.Millisecond) // the last poll found sample 808, and three more have come
			h.write(h.block("query_adxl345_status oid=1"))
			samples, status := h.stream()
			equal(t, "samples", string(samples), strings.Repeat("\x00\x80\x00\x01\x5f", 800))
			equal(t, "next sequence", status["next_sequence"], 80)
			equal(t, "waiting", status["buffered"]/5+status["fifo"], 11)
			equal(t, "clock", status["clock"], uint32(h.Clock()))
			equal(t, "time of sample 808", last.Round(time.Microsecond), time.Second)
		})
	}
	t.Run("today", func(t *testing.T) { test(t, sim.DefaultDictionary()) })
	t.Run("old", func(t *testing.T) { test(t, oldADXL345()) })
	t.Run("corpus", func(t *testing.T) {
		for _, name := range testenv.Dictionaries(t) {
			dict := must(parse.Parse(testenv.Dictionary(t, name)))
			if dict.Lookup(parse.Command, "query_adxl345_status") != nil {
				t.Run(name, func(t *testing.T) { test(t, dict) })
			}
		}
	})
}

func TestADXL345LosesSamplesWhileTheMCUIsBusy(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		h.streamADXL345(sim.ADXL345{})
		h.Stall(101 * time.Millisecond) // 80 samples, of which the FIFO keeps 32
		time.Sleep(102 * time.Millisecond)
		h.write(h.block("query_adxl345_status oid=1"))
		samples, status := h.stream()
		equal(t, "samples", string(samples), strings.Repeat("\x00\x00\x00\x20\x00", 30))
		equal(t, "buffered", status["buffered"], 3*5)
		equal(t, "possible overflows", status["possible_overflows"], 2)
	})
}

func TestOldFirmwareSendsTheRestOfAStreamAndMarksAGlitch(t *testing.T) {
	bench(t, sim.Config{Dictionary: oldADXL345()}, func(_ *testing.T, h *host) {
		h.streamADXL345(sim.ADXL345{Acceleration: func(time.Time) (x, y, z float64) { return math.NaN(), 0, 0 }})
		time.Sleep(2 * time.Millisecond)
		h.ask("query_adxl345 oid=1 clock=0 rest_ticks=0; spi_transfer oid=0 data=ad00",
			`adxl345_data oid=1 sequence=0 data=b'\xff\xff\xff\xff\xff'`,
			"adxl345_status oid=1 clock=128000 query_ticks=0 next_sequence=1 buffered=0 fifo=0 limit_count=0",
			`spi_transfer_response oid=0 response=b'\x00\x00'`) // it is asleep
		time.Sleep(time.Second)
		h.expect()
	})
}

func TestADXL345GivesItsLatestSampleToAPlainRead(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		start := time.Now()
		check(t, h.AttachADXL345("PD0", sim.ADXL345{Acceleration: func(at time.Time) (x, y, z float64) {
			return at.Sub(start).Seconds() * g, -g, 9 * g
		}}))
		h.configure(configSPI, "spi_set_sw_bus oid=6 miso_pin=PA1 mosi_pin=PA2 sclk_pin=PA3 mode=3 pulse_ticks=9")
		h.run("spi_send oid=6 data=2d08; spi_send oid=6 data=3101") // ±4 g, in 10 bits
		time.Sleep(time.Second + time.Millisecond)
		h.ask("spi_transfer oid=6 data=f2000000000000", `spi_transfer_response oid=6 response=b'\x00\x85\x00{\xff\xff\x01'`)
	})
}

func TestAnyBulkSensorStreamsWhatItsChipSamples(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		start := time.Now()
		check(t, h.AttachSensor("lis2dw", sim.Sensor{Rate: 1000, Size: 20, Sample: func(at time.Time, sample []byte) {
			copy(sample, fmt.Sprintf("%-20v", at.Sub(start)))
		}}))
		h.configure(configSPI, "config_lis2dw oid=0 bus_oid=6 bus_oid_type=spi lis_chip_type=LIS2DW")
		h.run("query_lis2dw oid=0 rest_ticks=192000")
		time.Sleep(4 * time.Millisecond)
		h.ask("query_lis2dw_status oid=0; query_lis2dw oid=0 rest_ticks=0",
			fmt.Sprintf("sensor_bulk_data oid=0 sequence=0 data=b'%-20s%-20s'", "1ms", "2ms"),
			"sensor_bulk_status oid=0 clock=256000 query_ticks=0 next_sequence=1 buffered=40 possible_overflows=0")
		time.Sleep(time.Second)
		h.expect()
	})
}

func TestChipsThatCannotBeAreRefused(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		_, motorErr := h.Motor("step")
		_, tmcErr := sim.Start(t, sim.Config{Dictionary: edited("config_tmcuart", "config_uart")}).AttachTMC("PA0", 0)
		for want, err := range map[string]error{
			"has no TMC UART":       tmcErr,
			`did you mean "lis2dw"`: h.AttachSensor("lis2d", sim.Sensor{Rate: 1, Size: 1}),
			"rate 0 is not above 0": h.AttachSensor("lis2dw", sim.Sensor{Size: 1}),
			"size 52 is not":        h.AttachSensor("lis2dw", sim.Sensor{Rate: 1, Size: 52}),
			"drift NaN is not":      h.AttachADXL345("PA0", sim.ADXL345{Drift: math.NaN()}),
			`no pin "step"`:         motorErr,
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("error %v, want %s", err, want)
			}
		}
	})
}
