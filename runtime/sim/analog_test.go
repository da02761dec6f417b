package sim_test

import (
	"testing"
	"time"
)

func TestAnAnalogInputGoesOnReportingAfterItsOwnBurstWasTooLong(t *testing.T) {
	printer(t, func(_ *testing.T, h *host) {
		h.pin("PC0").SetAnalog(1)
		// Each burst takes 30 ms, and is due every 20 ms.
		h.run("query_analog_in oid=3 clock=640000 sample_ticks=640000 sample_count=4 rest_ticks=1280000 bytes_per_report=2 " +
			"min_value=0 max_value=9 range_check_count=0")
		time.Sleep(105 * time.Millisecond)
		h.expect("shutdown clock=2560000 static_string_id=Rescheduled timer in the past",
			`analog_in_state oid=3 next_clock=4480000 values=b'\x04\x00'`, `analog_in_state oid=3 next_clock=5760000 values=b'\x04\x00'`)
	})
}
