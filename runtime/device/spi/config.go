package spi

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Config describes a chip and its bus. Give either Bus, or SCLK, MOSI and MISO. A SAMD chip's
// buses have no pins of their own, so there Bus needs those three too. Chips that share a bus each
// have a Config that names it.
type Config struct {
	// Bus is the firmware's name for one of the MCU's own buses, such as "spi1".
	Bus string
	// SCLK, MOSI and MISO are the pins of a bus that the firmware drives in software.
	SCLK, MOSI, MISO string

	// CS is the pin that the MCU holds low during each transfer. With none, a transfer may
	// have any length.
	CS string
	// CSActiveHigh makes it hold that pin high instead. Klipper v0.10 cannot.
	CSActiveHigh bool

	// Mode is from 0 to 3: twice the clock's polarity, plus its phase.
	Mode int
	// Rate is the clock's highest frequency, in Hz. The default is 1 MHz. A rate is refused
	// if the bus cannot go that slowly.
	Rate int

	// Repeat runs a transfer again if its answer is lost on the link. Set it unless reading
	// changes the chip, as it does a FIFO.
	Repeat bool
	// OnShutdown is sent to the chip by the MCU itself when it shuts down, to make it safe.
	OnShutdown []byte
}

// New adds a chip to the connection's configuration. Apply that before using it.
func New(conn *mcu.Conn, config Config) (*Device, error) {
	board, err := feature.Bind(conn, "SPI", sdk.SPISend{}, sdk.SPITransfer{}, sdk.SPITransferResponse{})
	if err != nil {
		return nil, err
	}
	if err := config.check(board); err != nil {
		return nil, err
	}
	// Nothing is added until all is known to fit, so a program can go on after an error.
	setBus, err := config.bus(board)
	if err != nil {
		return nil, err
	}
	if config.OnShutdown != nil {
		if err := feature.Require(conn, "an SPI message at a shutdown", sdk.ConfigSPIShutdown{}); err != nil {
			return nil, err
		}
	}
	object, err := config.addChip(board)
	if err != nil {
		return nil, err
	}
	setBus(object)
	if config.OnShutdown != nil {
		board.AddSPIShutdown(sdk.ConfigSPIShutdown{SPIOID: object, ShutdownMsg: config.OnShutdown})
	}

	options := mcu.Options{Queue: conn.NewQueue(queueSize)}
	if config.Repeat {
		options.Repeat = mcu.RepeatAlways
	}
	// On the Linux MCU it is the kernel that selects the chip, for each message.
	splits := config.CS == "" && !strings.HasPrefix(config.Bus, "spidev")
	return &Device{
		board: board.With(options), queue: options.Queue, object: object, splits: splits,
		burst: config.burst(), turn: make(chan struct{}, 1),
	}, nil
}

const (
	queueSize   = 16
	defaultRate = 1_000_000
)

func (c Config) rate() int { return cmp.Or(c.Rate, defaultRate) }

// burst returns how many bytes the MCU may be given to send in one go.
func (c Config) burst() int { return feature.HeldBytes(c.rate(), 8) }

func (c Config) check(board sdk.Client) error {
	switch {
	case c.Bus != "" && board.Has(sdk.SetSercomPin{}) && c.SCLK+c.MOSI+c.MISO == "":
		return fmt.Errorf("the SPI bus %q has no pins of its own on this MCU: give SCLK, MOSI and MISO too", c.Bus)
	case (c.Bus == "") == (c.SCLK+c.MOSI+c.MISO == "") && (c.Bus == "" || !board.Has(sdk.SetSercomPin{})):
		return errors.New("an SPI device needs either a Bus, such as spi1, or the pins SCLK, MOSI and MISO")
	case c.Mode < 0 || c.Mode > 3:
		return fmt.Errorf("an SPI Mode of %d: give from 0 to 3", c.Mode)
	case c.Rate < 0 || int64(c.Rate) > math.MaxInt32 || c.Rate > 0 && c.Rate < 1000:
		return fmt.Errorf("an SPI Rate of %d: give it in Hz, from 1000 up, or 0 for the default", c.Rate)
	case c.CSActiveHigh && c.CS == "":
		return errors.New("an SPI device has CSActiveHigh, but no CS: give that pin")
	case len(c.OnShutdown) > c.burst():
		return fmt.Errorf("an SPI OnShutdown of %d bytes: at this Rate, give at most %d",
			len(c.OnShutdown), c.burst())
	}
	return nil
}

func (c Config) addChip(board sdk.Client) (sdk.SPI, error) {
	conn := board.Conn()
	if c.CS == "" {
		if err := feature.Require(conn, "SPI with no chip select", sdk.ConfigSPIWithoutCS{}); err != nil {
			return sdk.SPI{}, err
		}
		return board.AddSPIWithoutCS(sdk.ConfigSPIWithoutCS{}), nil
	}
	cs, err := pin.Plain("CS", c.CS)
	if err != nil {
		return sdk.SPI{}, err
	}
	needs := "SPI"
	if board.Has(sdk.ConfigSPIV010{}) {
		if !c.CSActiveHigh {
			return board.AddSPIV010(sdk.ConfigSPIV010{Pin: cs.Name}), nil
		}
		needs = "a chip select that is active high"
	}
	if err := feature.Require(conn, needs, sdk.ConfigSPI{}); err != nil {
		return sdk.SPI{}, err
	}
	return board.AddSPI(sdk.ConfigSPI{Pin: cs.Name, CSActiveHigh: c.CSActiveHigh}), nil
}
