package input

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/device/internal/budget"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// mostBusy is the share of its time for which the converter may work. Each conversion may have to wait for one
// of every other input, and the pauses between a reading's conversions take up to the other half of an
// interval. A reading that outlasts its interval puts the next one late, until the MCU shuts down.
const mostBusy = 0.5

// A converter is what the analog inputs of one MCU take turns at.
type converter struct {
	mu   sync.Mutex
	busy float64
}

// reserve takes an analog input's shares of the converter and of the line, or neither.
func reserve(conn *mcu.Conn, interval time.Duration, samples int) error {
	c := safety.Shared[converter](safety.Of(conn))
	c.mu.Lock()
	defer c.mu.Unlock()
	each := float64(chip.Of(conn.Dictionary()).Conversion) / float64(interval)
	if left := mostBusy - c.busy; float64(samples)*each > left {
		return fmt.Errorf("%d Samples every %v: beside those of the other inputs, this MCU's converter has time for %.0f; "+
			"give this input or the others fewer Samples, or a longer Interval", samples, interval, math.Floor(left/each))
	}
	excess := budget.Of(conn).AddSteady(budget.Analog(interval))
	switch {
	case excess == nil:
		c.busy += float64(samples) * each
		return nil
	case excess.Room < budget.AnalogBytes:
		return excess.Explain("")
	}
	return excess.Explain(fmt.Sprintf("give an Interval of %.0fms or more", math.Ceil(1000*budget.AnalogBytes/excess.Room)))
}
