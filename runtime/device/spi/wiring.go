package spi

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
)

// bus returns a function that puts a chip on the bus, in the format that the firmware has.
func (c Config) bus(board sdk.Client) (func(sdk.SPI), error) {
	if c.Bus != "" {
		return c.hardware(board)
	}
	return c.software(board)
}

func (c Config) hardware(board sdk.Client) (func(sdk.SPI), error) {
	conn := board.Conn()
	if divisor := int64(chip.Of(conn.Dictionary()).SPIDivisor); divisor > 0 {
		if least := (int64(conn.Clock().Span(time.Second)) + divisor - 1) / divisor; int64(c.rate()) < least {
			return nil, fmt.Errorf("an SPI Rate of %d: this MCU's own buses run at %d or more; "+
				"give that, or the pins SCLK, MOSI and MISO in place of Bus", c.rate(), least)
		}
	}
	var sercom pin.Sercom
	if board.Has(sdk.SetSercomPin{}) {
		sclk, mosi, miso, err := c.pins()
		sercom = pin.Sercom{TX: mosi, Clock: sclk, RX: miso}
		if err := cmp.Or(err, sercom.Check(board, c.Bus)); err != nil {
			return nil, err
		}
	}
	return func(object sdk.SPI) {
		sercom.Add(board, c.Bus)
		conn.Config().Add(sdk.SPISetBus{OID: object, SPIBus: sdk.SPIBus(c.Bus), Mode: uint32(c.Mode), Rate: uint32(c.rate())})
	}, feature.Require(conn, "hardware SPI", sdk.SPISetBus{})
}

func (c Config) software(board sdk.Client) (func(sdk.SPI), error) {
	conn, mode := board.Conn(), uint32(c.Mode)
	sclk, mosi, miso, err := c.pins()
	if err != nil {
		return nil, err
	}
	if board.Has(sdk.SPISetSoftwareBus{}) {
		if c.rate() < defaultRate {
			return nil, fmt.Errorf("an SPI Rate of %d: this firmware's software SPI runs as fast as it can, whatever it is "+
				"told; leave Rate out, or flash a Klipper later than v0.13.0", c.rate())
		}
		return func(object sdk.SPI) {
			conn.Config().Add(sdk.SPISetSoftwareBus{
				OID: object, MISOPin: miso, MOSIPin: mosi, SCLKPin: sclk, Mode: mode, Rate: uint32(c.rate()),
			})
		}, nil
	}
	return func(object sdk.SPI) {
		conn.Config().Add(sdk.SPISetSwBus{
			OID: object, MISOPin: miso, MOSIPin: mosi, SCLKPin: sclk, Mode: mode,
			PulseTicks: feature.Period(conn, int64(c.rate())),
		})
	}, feature.Require(conn, "software SPI", sdk.SPISetSwBus{})
}

func (c Config) pins() (sclk, mosi, miso sdk.Pin, err error) {
	clock, clockErr := pin.Plain("SCLK", c.SCLK)
	out, outErr := pin.Plain("MOSI", c.MOSI)
	in, inErr := pin.Plain("MISO", c.MISO)
	return clock.Name, out.Name, in.Name, errors.Join(clockErr, outErr, inErr)
}
