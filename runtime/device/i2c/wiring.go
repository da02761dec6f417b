package i2c

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
)

// A wiring is the way in which the firmware drives a bus.
type wiring struct {
	// add adds a chip to the configuration, in the format that the firmware has.
	add    func(address uint32) sdk.I2C
	limits limits
}

func (c Config) rate() int { return cmp.Or(c.Rate, chip.StandardI2C) }

// wiring chooses between hardware and software. It adds nothing to the configuration.
func (c Config) wiring(board sdk.Client) (wiring, error) {
	conn := board.Conn()
	if c.Bus == "" {
		scl, sda, err := readPins(c.SCL, c.SDA)
		if err != nil {
			return wiring{}, err
		}
		if !hasSoftware(board) {
			return wiring{}, feature.Require(conn, "software I2C", sdk.ConfigI2C{}, sdk.I2CSetSwBus{})
		}
		return c.software(board, scl, sda)
	}
	driver := chip.I2COf(conn.Dictionary())
	if driver.Tells() || c.Unchecked {
		return c.hardware(board, driver)
	}
	if !hasSoftware(board) {
		return wiring{}, fmt.Errorf("the I2C bus %q cannot tell on this MCU that a chip is missing, and would make up its "+
			"bytes: flash firmware that has software I2C, as Klipper does since v0.12, or set Unchecked", c.Bus)
	}
	scl, sda, err := c.pinsOfBus(board, driver)
	if err != nil {
		return wiring{}, err
	}
	return c.software(board, scl, sda)
}

// pinsOfBus returns the pins that the firmware lists for Bus, or that the program has given it.
func (c Config) pinsOfBus(board sdk.Client, driver chip.I2C) (scl, sda sdk.Pin, err error) {
	if board.Has(sdk.SetSercomPin{}) {
		return readPins(c.SCL, c.SDA)
	}
	dict := board.Conn().Dictionary()
	list, _ := dict.Text("BUS_PINS_" + c.Bus)
	first, second, ok := strings.Cut(list, ",")
	switch {
	case !ok:
		var hint string
		if buses := dict.Enumeration("i2c_bus"); buses != nil {
			hint = suggest.Hint(suggest.Near(c.Bus, buses.Names()))
		}
		return "", "", fmt.Errorf("this firmware lists no I2C bus %q with its pins%s", c.Bus, hint)
	case driver.SDAFirst:
		return sdk.Pin(second), sdk.Pin(first), nil
	}
	return sdk.Pin(first), sdk.Pin(second), nil
}

func hasSoftware(board sdk.Client) bool {
	return board.Has(sdk.ConfigI2C{}) && (board.Has(sdk.I2CSetSwBus{}) || board.Has(sdk.I2CSetSoftwareBus{}))
}

func (c Config) hardware(board sdk.Client, driver chip.I2C) (wiring, error) {
	conn, bus, rate := board.Conn(), sdk.I2CBus(c.Bus), uint32(c.rate())
	switch least := driver.Rate(c.rate()); {
	case least > c.rate():
		return wiring{}, fmt.Errorf("an I2C Rate of %d: this MCU's own buses run at %d or more; "+
			"give that, or the pins SCL and SDA in place of Bus", rate, least)
	case driver.MaxRate > 0 && c.rate() > driver.MaxRate:
		return wiring{}, fmt.Errorf("an I2C Rate of %d: give at most %d on this MCU", rate, driver.MaxRate)
	}
	w := wiring{limits: limitsOf(driver, c.rate())}
	if board.Has(sdk.SetSercomPin{}) {
		scl, sda, err := readPins(c.SCL, c.SDA)
		sercom := pin.Sercom{TX: sda, Clock: scl}
		if err := cmp.Or(err, sercom.Check(board, c.Bus)); err != nil {
			return wiring{}, err
		}
		sercom.Add(board, c.Bus)
	}
	if board.Has(sdk.ConfigI2CV011{}) {
		w.add = func(address uint32) sdk.I2C {
			return board.AddI2CV011(sdk.ConfigI2CV011{I2CBus: bus, Rate: rate, Address: address})
		}
		return w, nil
	}
	w.add = func(address uint32) sdk.I2C {
		object := board.AddI2C(sdk.ConfigI2C{})
		conn.Config().Add(sdk.I2CSetBus{OID: object, I2CBus: bus, Rate: rate, Address: address})
		return object
	}
	return w, feature.Require(conn, "hardware I2C", sdk.ConfigI2C{}, sdk.I2CSetBus{})
}

func (c Config) software(board sdk.Client, scl, sda sdk.Pin) (wiring, error) {
	conn, rate := board.Conn(), c.rate()
	if !board.Has(sdk.I2CSetSwBus{}) && rate < chip.StandardI2C {
		return wiring{}, fmt.Errorf("an I2C Rate of %d: this firmware's software I2C runs at %d whatever it is told; "+
			"give that, or flash a Klipper later than v0.13.0", rate, chip.StandardI2C)
	}
	add := func(address uint32) sdk.I2C {
		object := board.AddI2C(sdk.ConfigI2C{})
		if board.Has(sdk.I2CSetSwBus{}) {
			half := feature.Period(conn, 2*int64(rate))
			conn.Config().Add(sdk.I2CSetSwBus{OID: object, SCLPin: scl, SDAPin: sda, PulseTicks: half, Address: address})
		} else if board.Has(sdk.I2CSetSoftwareBus{}) {
			conn.Config().Add(sdk.I2CSetSoftwareBus{OID: object, SCLPin: scl, SDAPin: sda, Rate: uint32(rate), Address: address})
		}
		return object
	}
	return wiring{add: add, limits: limitsOf(chip.I2C{}, rate)}, nil
}

func readPins(sclText, sdaText string) (scl, sda sdk.Pin, err error) {
	clock, clockErr := pin.Plain("SCL", sclText)
	data, dataErr := pin.Plain("SDA", sdaText)
	return clock.Name, data.Name, errors.Join(clockErr, dataErr)
}
