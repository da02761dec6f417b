//go:build unix

package device_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/avr"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/i2c"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/tmc"
)

func TestAVRTellsThatAnI2CChipIsMissing(t *testing.T) {
	const scl, sda = "PD0", "PD1"
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	bus := Must(i2c.New(r.Conn, i2c.Config{Bus: "twi", Addresses: []uint16{0x48}}))
	r.Apply()
	idle, got := len(chip.Edges(scl)), []byte{7, 7}
	r.Is(bus.Tx(0x48, []byte{1}, got), i2c.ErrNACK)
	r.Is(bus.Tx(0x48, []byte{1}, nil), i2c.ErrNACK)

	first, data := 0, chip.Edges(sda) // the first byte, as a chip reads it at each rise of the clock
	for i, rise := range chip.Edges(scl)[idle:][:16] {
		level := false
		for _, e := range data {
			if e.Clock <= rise.Clock {
				level = e.High
			}
		}
		if rise.High && level {
			first |= 0x80 >> (i / 2)
		}
	}
	if first != 0x48<<1 || got[0] != 7 {
		t.Errorf("the bus had the address byte %#x, and the read gave % x", first, got)
	}

	chip.SetPin(sda, false) // a chip that acknowledges everything, and holds zeros
	start := chip.Clock()
	long := make([]byte, i2c.MaxTransfer)
	r.OK(bus.Tx(0x48, long, long))
	t.Logf("the longest transfer took %v", between(start, chip.Clock()))
	if r.OK(bus.Tx(0x48, []byte{1}, got)); got[0] != 0 {
		t.Errorf("the read gave % x", got)
	}
}

func TestAVRCarriesAllReportsThatAreAccepted(t *testing.T) {
	for _, interval := range []time.Duration{ms, 2 * ms, 6 * ms} {
		chip := avr.Start(t)
		r := dial(t, chip.Path())
		var sensors []*input.Analog
		for i := range 8 {
			if sensor, err := input.NewAnalog(r.Conn, input.AnalogConfig{Pin: fmt.Sprint("PF", i), Interval: interval}); err == nil {
				sensors = append(sensors, sensor)
			}
		}
		r.Apply()
		time.Sleep(1500 * ms)
		for _, sensor := range sensors {
			if reading := Must(sensor.Latest(r.Ctx)); time.Since(reading.Time) > 300*ms {
				t.Errorf("with %d inputs at %v, one is %v behind", len(sensors), interval, time.Since(reading.Time))
			}
		}
		if t.Logf("%d inputs at %v", len(sensors), interval); r.Conn.Stats().InvalidBytes > 0 {
			t.Errorf("the link has %+v", r.Conn.Stats())
		}
		r.Conn.Close()
	}
}

func TestAVRLetsOneTMCUARTTalkAtATime(t *testing.T) {
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	var uarts [2]*tmc.UART
	for i := range uarts {
		uarts[i] = Must(tmc.New(r.Conn, tmc.Config{Pin: fmt.Sprint("^PC", i), TX: fmt.Sprint("PA", i)}))
	}
	r.Apply()
	var all sync.WaitGroup
	for _, uart := range uarts {
		all.Go(func() { _, _ = uart.Read(r.Ctx, 0, 0x06) }) // no driver is there
	}
	all.Wait()
	a, b := chip.Edges("PA0")[1:], chip.Edges("PA1")[1:] // the first edge is the line's rise to idle
	if a[0].Clock < b[len(b)-1].Clock && b[0].Clock < a[len(a)-1].Clock {
		t.Error("both talked at once")
	}
}
