package klipper_test

import (
	"testing"

	"github.com/kgen-project/kgen/generated/klipper"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestEncodingAndDecodingStayOnTheStack(t *testing.T) {
	b := codec.Bind(sim.DefaultDictionary())
	allocs := testing.AllocsPerRun(100, func() {
		var buf [wire.MaxBlock]byte
		sent, got := klipper.QueueStep{OID: 7, Interval: 7458, Count: 10, Add: -331}, klipper.QueueStep{}
		encoded, err := sent.Append(buf[:0], b)
		if _, decodeErr := got.Decode(encoded, b); err != nil || decodeErr != nil || got != sent {
			t.Fatal("the step did not come back")
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
