package spi_test

import (
	"slices"
	"testing"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestASAMDsBusGetsItsPinsOnce(t *testing.T) {
	Virtual(t, sim.Config{Dictionary: ChipDictionary("samd51p20a")}, func(r *Rig) {
		_, err := spi.New(r.Conn, spi.Config{Bus: "sercom2", CS: "PA4"})
		r.Says(err, "give SCLK, MOSI and MISO too")
		config := spi.Config{Bus: "sercom2", SCLK: "PA5", MISO: "PA6", MOSI: "PA7"}
		Must(spi.New(r.Conn, config))
		config.CS = "PA4"
		chip := Must(spi.New(r.Conn, config))
		config.MISO = "PA8"
		_, err = spi.New(r.Conn, config)
		r.Says(err, "other pins already")

		inverter(r, "PA4")
		r.Apply()
		const set = "set_sercom_pin bus=sercom2 sercom_pin_type="
		if got := r.Ran("set_sercom"); !slices.Equal(got, []string{set + "tx pin=PA7", set + "clk pin=PA5", set + "rx pin=PA6"}) {
			r.Errorf("the pins were set with %q", got)
		}
		if got := Must(chip.Transfer(0x0f)); got != 0xf0 {
			r.Errorf("got %#x", got)
		}
	})
}

func TestARateIsRefusedIfTheBusWouldGoFaster(t *testing.T) {
	Virtual(t, sim.Config{Dictionary: ChipDictionary("stm32g0b1xx")}, func(r *Rig) { // 64 MHz, divided by 256 at most
		_, err := spi.New(r.Conn, spi.Config{Bus: "spi1", Rate: 249_999})
		r.Says(err, "run at 250000 or more")
		Must(spi.New(r.Conn, spi.Config{Bus: "spi1", Rate: 250_000}))
	})
	Virtual(t, sim.Config{Dictionary: OldDictionary()}, func(r *Rig) {
		_, err := spi.New(r.Conn, spi.Config{SCLK: "PA5", MISO: "PA6", MOSI: "PA7", Rate: 100_000})
		r.Says(err, "whatever it is told")
	})
}

// At 1 kHz, 54 bytes in one go would outlast the watchdog.
func TestASlowBusLeavesTheMCUTimeForItsOtherWork(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		config := spi.Config{SCLK: "PA5", MISO: "PA6", MOSI: "PA7", Rate: 1000}
		strip := Must(spi.New(r.Conn, config))
		config.CS = "PA4"
		chip := Must(spi.New(r.Conn, config))
		config.OnShutdown = make([]byte, 8)
		_, err := spi.New(r.Conn, config)
		r.Says(err, "give at most 7")
		heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PB0", Watchdog: 10 * time.Second}))
		heard := inverter(r, "")
		r.Apply()

		r.Says(chip.Tx(make([]byte, 8), nil), "at most 7")
		done := make(chan struct{})
		go func() {
			defer close(done)
			for i := range 30 {
				_ = heater.Set(r.Ctx, float64(i)/30) // a shutdown shows below
				time.Sleep(100 * time.Millisecond)
			}
		}()
		r.OK(strip.Tx(make([]byte, 200), nil))
		r.OK(strip.Tx(nil, make([]byte, 200)))
		<-done
		if r.Running(); len(heard()) != 400 {
			r.Error("not all bytes were sent")
		}
	})
}
