package host

import (
	"context"
	"encoding/binary"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"

	"example.com/host/sdk"
)

// watch reports the readings of an analog input, on firmware of either age.
func watch(ctx context.Context, board sdk.Client, oid sdk.AnalogIn, start mcu.Instant, period mcu.Ticks, report func(uint16)) (stop func(), err error) {
	if board.Has(sdk.QueryAnalogInB{}) {
		stop, err = board.OnAnalogInStateB(func(s sdk.AnalogInStateB, _ mcu.Meta) { report(binary.LittleEndian.Uint16(s.Values)) }, oid)
		if err != nil {
			return nil, err
		}
		return stop, board.SendQueryAnalogInB(ctx, sdk.QueryAnalogInB{
			OID: oid, Clock: start, SampleCount: 1, RestTicks: period, BytesPerReport: 2, MaxValue: 4095})
	}
	stop, err = board.OnAnalogInState(func(s sdk.AnalogInState, _ mcu.Meta) { report(s.Value) }, oid)
	if err != nil {
		return nil, err
	}
	return stop, board.SendQueryAnalogIn(ctx, sdk.QueryAnalogIn{OID: oid, Clock: start, SampleCount: 1, RestTicks: period, MaxValue: 4095})
}

func TestOneProgramReadsAnAnalogPinOnEitherFirmware(t *testing.T) {
	for _, file := range []string{"older.json", "sdk.json"} {
		synctest.Test(t, func(t *testing.T) {
			dict := dictionary(t, file)
			pin := "PA1"
			if _, ok := dict.Enumeration("pin").Value(pin); !ok {
				pin = "analog1"
			}
			simulator, conn := connect(t, dict)
			must(simulator.Pin(pin)).SetAnalog(1234)
			board := must(sdk.Bind(conn))
			if board.Has(sdk.QueryAnalogIn{}) == board.Has(sdk.QueryAnalogInB{}) {
				t.Errorf("%s: want exactly one variant to fit", file)
			}

			oid := board.AddAnalogIn(sdk.ConfigAnalogIn{Pin: sdk.Pin(pin)})
			must(conn.Config().Apply(t.Context()))

			readings := make(chan uint16, 8)
			period := conn.Clock().Span(500 * time.Millisecond)
			defer must(watch(t.Context(), board, oid, conn.Clock().Now().Add(period), period, func(v uint16) { readings <- v }))()
			select {
			case v := <-readings:
				if v != 1234 {
					t.Errorf("%s: read %d, want 1234", file, v)
				}
			case <-time.After(5 * time.Second):
				t.Errorf("%s: no reading", file)
			}
		})
	}
}
