package i2c

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Config describes a bus. Give Addresses, and either Bus, or SCL and SDA. A SAMD chip's buses
// have no pins of their own, so there Bus needs SCL and SDA too.
type Config struct {
	// Bus is the firmware's name for one of the MCU's own buses, such as "i2c1". Where its driver
	// cannot tell that a chip is missing, as on the AVR, the LPC176x and the SAMD, the firmware
	// drives the same pins in software.
	Bus string
	// SCL and SDA are the pins of a bus that the firmware drives in software, as Klipper can
	// since v0.12.
	SCL, SDA string

	// Unchecked keeps the MCU's own Bus even where that cannot tell that a chip is missing. A transfer
	// then gives nil and made-up bytes, or hangs the MCU until its watchdog restarts it. Firmware before
	// v0.12 has nothing else there. A chip that holds the clock low needs it too, as software does not wait.
	Unchecked bool

	// Addresses are those of the chips, in 7 bits. Firmware must know them when it is configured.
	Addresses []uint16
	// Rate is the clock's highest frequency, in Hz. The default is 100 kHz. Few MCUs' own buses go
	// slower, and some go no faster. On the Linux MCU it is the kernel that sets their rate.
	Rate int

	// Repeat runs a transfer again if its answer is lost on the link. Set it if doing any
	// transfer twice does the chips no harm.
	Repeat bool
}

const queueSize = 16

// New adds a bus to the connection's configuration. Apply that before using it.
func New(conn *mcu.Conn, config Config) (*Bus, error) {
	board, err := feature.Bind(conn, "I2C")
	if err != nil {
		return nil, err
	}
	if board.Has(sdk.I2CRead{}) {
		err = feature.Require(conn, "I2C", sdk.I2CWrite{}, sdk.I2CReadResponse{})
	} else {
		err = feature.Require(conn, "I2C", sdk.I2CTransfer{}, sdk.I2CResponse{})
	}
	if err := cmp.Or(err, config.check(board)); err != nil {
		return nil, err
	}
	wires, err := config.wiring(board)
	if err != nil {
		return nil, err
	}

	options := mcu.Options{Queue: conn.NewQueue(queueSize)}
	if config.Repeat {
		options.Repeat = mcu.RepeatAlways
	}
	b := &Bus{board: board.With(options), queue: options.Queue, limits: wires.limits, chips: map[uint16]sdk.I2C{}}
	for _, address := range config.Addresses {
		if b.chips[address].IsZero() {
			b.chips[address] = wires.add(uint32(address))
		}
	}
	return b, nil
}

func (c Config) check(board sdk.Client) error {
	switch {
	case c.Bus != "" && board.Has(sdk.SetSercomPin{}) && c.SCL+c.SDA == "":
		return fmt.Errorf("the I2C bus %q has no pins of its own on this MCU: give SCL and SDA too", c.Bus)
	case (c.Bus == "") == (c.SCL+c.SDA == "") && (c.Bus == "" || !board.Has(sdk.SetSercomPin{})):
		return errors.New("an I2C bus needs either a Bus, such as i2c1, or the pins SCL and SDA")
	case len(c.Addresses) == 0:
		return errors.New("an I2C bus has no Addresses: give that of each chip on it")
	case slices.Max(c.Addresses) > 0x7f:
		return fmt.Errorf("I2C address %#x has more than 7 bits: leave out the read/write bit", slices.Max(c.Addresses))
	case c.Rate != 0 && (c.Rate < 1000 || c.Rate > 5_000_000):
		return fmt.Errorf("an I2C Rate of %d: give it in Hz, from 1000 to 5000000, or 0 for the default", c.Rate)
	}
	return nil
}
