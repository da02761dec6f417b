package klipper

import (
	"slices"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

var spiDevices = peripheral{
	configs: []behaviour{
		{"config_spi oid pin", configSPI},
		{"config_spi_without_cs oid", configSPI},
	},
	commands: []behaviour{
		{"spi_set_bus oid spi_bus mode", on((*spiDevice).setBus)},
		{"spi_set_sw_bus oid mode", on((*spiDevice).setBus)},
		{"spi_set_software_bus oid mode", on((*spiDevice).setBus)},
		{"spi_send oid data*", on(func(d *spiDevice, c command) error {
			d.exchange(c.bytes("data"))
			return nil
		})},
		{"spi_transfer oid data*", on(func(d *spiDevice, c command) error {
			if buf := c.bytes("data"); d.exchange(buf) {
				d.m.respond("spi_transfer_response", num("oid", uint32(c.oid())), data("response", buf))
			}
			return nil
		})},
		{"config_spi_shutdown oid spi_oid shutdown_msg*", func(m *Model, c command) error {
			d, err := lookup[*spiDevice](m, c.byte("spi_oid"))
			if err != nil {
				return err
			}
			return m.assign(c, &spiFarewell{d, slices.Clone(c.bytes("shutdown_msg"))})
		}},
	},
}

type spiDevice struct {
	m        *Model
	cs       *world.Pin // or nil
	hasBus   bool
	period   int64  // of a software bus's clock, in ticks
	farewell []byte // in old firmware, which has no object for it
}

func configSPI(m *Model, c command) (err error) {
	d := &spiDevice{m: m, hasBus: c.has("bus"), farewell: slices.Clone(c.bytes("shutdown_msg"))}
	if c.has("pin") {
		if d.cs, err = m.board.Pin(c.pin("pin"), firmware.ErrNotOutput); err != nil {
			return err
		}
		d.cs.Drive(1 - duty(c.int("cs_active_high"), 0))
	}
	return m.assign(c, d)
}

func (d *spiDevice) setBus(c command) error {
	switch {
	case d.hasBus || c.byte("mode") > 3:
		return invalidSPIConfig
	case !c.exists("spi_bus"):
		return invalidSPIBus
	case !c.exists("miso_pin"):
		return firmware.ErrNotInput
	case !c.exists("mosi_pin") || !c.exists("sclk_pin"):
		return firmware.ErrNotOutput
	}
	d.hasBus, d.period = true, int64(c.int("pulse_ticks"))
	if !c.has("spi_bus") {
		return nil
	}
	return d.m.checkSercom(c.int("spi_bus"), "tx", "rx", "clk")
}

// exchange replaces buf with the device's answer. It returns false if the board
// shut down or restarted meanwhile.
func (d *spiDevice) exchange(buf []byte) bool {
	switch device := d.m.World.SPI[d.cs]; {
	case !d.hasBus: // firmware leaves the bytes as they are
	case !d.m.hold(8 * int64(len(buf)) * d.period):
		return false
	case device == nil:
		clear(buf)
	default:
		return d.m.outside(func() { device(buf) })
	}
	return true
}

func (d *spiDevice) halt() { d.sendLater(d.farewell) }

// sendLater leaves a transfer to the main loop, since a timer must not run a test's code.
func (d *spiDevice) sendLater(msg []byte) {
	if device := d.m.World.SPI[d.cs]; device != nil && d.hasBus && len(msg) > 0 {
		d.m.Host.Later(func() { device(slices.Clone(msg)) })
	}
}

// An spiFarewell is a message that a device gets in a shutdown.
type spiFarewell struct {
	device *spiDevice
	msg    []byte
}

func (f *spiFarewell) halt() { f.device.sendLater(f.msg) }
