package pin

import (
	"fmt"
	"sync"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// A Sercom has the pins of one of a SAMD chip's serial units, which has none of its own. I2C has no RX.
type Sercom struct{ TX, Clock, RX sdk.Pin }

// sercoms has the Sercom of each bus of a connection, by its name.
type sercoms struct{ sync.Map }

func sercomsOf(board sdk.Client) *sercoms { return safety.Shared[sercoms](safety.Of(board.Conn())) }

// Check returns an error if another device has given the bus other pins.
func (s Sercom) Check(board sdk.Client, bus string) error {
	if given, ok := sercomsOf(board).Load(bus); ok && given != s {
		return fmt.Errorf("the bus %q has been given other pins already: give all its chips the same ones", bus)
	}
	return nil
}

// Add gives a bus the pins in the connection's configuration, unless it has them.
func (s Sercom) Add(board sdk.Client, bus string) {
	if _, given := sercomsOf(board).LoadOrStore(bus, s); given || !board.Has(sdk.SetSercomPin{}) {
		return
	}
	config := board.Conn().Config()
	config.Add(sdk.SetSercomPin{Bus: sdk.Bus(bus), SercomPinType: sdk.SercomPinTypeTX, Pin: s.TX})
	config.Add(sdk.SetSercomPin{Bus: sdk.Bus(bus), SercomPinType: sdk.SercomPinTypeClk, Pin: s.Clock})
	if s.RX != "" {
		config.Add(sdk.SetSercomPin{Bus: sdk.Bus(bus), SercomPinType: sdk.SercomPinTypeRX, Pin: s.RX})
	}
}
