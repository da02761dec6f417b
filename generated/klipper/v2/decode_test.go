package klipper_test

import (
	"sync"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

func bindAFew(t testing.TB) *codec.Binding {
	dict, err := parse.Parse([]byte(`{"commands": {"identify offset=%u count=%c": 1, "queue_step oid=%c interval=%u count=%hu add=%hi": 8},
		"responses": {"identify_response offset=%u data=%.*s": 0, "debug_result val=%u": 7}}`))
	if err != nil {
		t.Fatal(err)
	}
	return codec.Bind(dict)
}

func TestWhatDecodeReturnsIsNotChangedByOtherCalls(t *testing.T) {
	b := bindAFew(t)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			var got [90]codec.Message
			for i := range got {
				got[i], _, _ = klipper.Decode([]byte{7, byte(i)}, b)
			}
			for i, m := range got {
				if m != (klipper.DebugResult{Val: uint32(i)}) {
					t.Errorf("message %d is %v", i, m)
				}
			}
		})
	}
	wg.Wait()
}

func BenchmarkDecodeAny(b *testing.B) {
	binding := bindAFew(b)
	for name, src := range map[string][]byte{
		"debug_result": {7, 0x8a, 0x10}, "queue_step": {8, 1, 0x8a, 0x10, 20, 3}, "identify_response": {0, 40, 2, 'a', 'b'},
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, _, err := klipper.Decode(src, binding); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
