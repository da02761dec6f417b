package module

import (
	"unsafe"

	"github.com/kgen-project/kgen/runtime/firmware"
)

// opaque returns an object as a timer's handler, for the reason that [firmware.Opaque]
// gives. A function cannot hide it here, since making one would allocate after boot.
func opaque[T any, P timerHandler[T]](object P) firmware.TimerHandler {
	return opaqueHandler[T, P]{unsafe.Pointer(object)}
}

type timerHandler[T any] interface {
	*T
	firmware.TimerHandler
}

type opaqueHandler[T any, P timerHandler[T]] struct{ object unsafe.Pointer }

func (h opaqueHandler[T, P]) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	return P(h.object).OnTimer(m, t)
}
