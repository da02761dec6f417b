package a

import (
	"machine"
	"time"

	"github.com/kgen-project/kgen/runtime/firmware"
)

//kgen:firmware
type F struct{}

type box[T any] uint8

//kgen:command
func (*F) A(
	count int, // want `count has the type int, which cannot be sent; use an integer of 8, 16 or 32 bits`
	big uint64, // want `uint64, which cannot be sent`
	ratio float32, // want `an integer type with a scale`
	text string, // want `use a []byte`
	list []uint16, // want `cannot be sent`
	mac [6]byte, // want `for bytes, use a []byte`
	ptr *uint8, // want `cannot be sent`
	wait time.Duration, // want `time.Duration, which cannot be sent`
	why firmware.Reason, // want `cannot be sent`
	led machine.Pin, // want `cannot tell what led is`
	typo Celsuis, // want `undefined: Celsuis`
	boxed box[int], // want `generic type`
	_ uint8, // want `needs a name`
	m *firmware.MCU, // want `must come before`
) {
}

//kgen:response
type R struct {
	Inner struct{ A uint8 } // want `cannot be sent`
	Name  string            // want `cannot be sent`
	Any   any               // want `cannot be sent`
}
