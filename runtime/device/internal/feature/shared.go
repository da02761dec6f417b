package feature

import (
	"runtime"
	"sync"
	"weak"

	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Shared holds a value for each connection, which the devices on it have in common. The value
// must not refer to its connection, or neither is ever freed. The zero Shared is ready for use.
type Shared[T any] struct{ values sync.Map }

// Of returns a connection's value, which is the one from create if it has none yet.
func (s *Shared[T]) Of(conn *mcu.Conn, create func() T) T {
	key := weak.Make(conn)
	value, known := s.values.LoadOrStore(key, create())
	if !known {
		runtime.AddCleanup(conn, s.values.Delete, any(key))
	}
	return value.(T) //nolint:forcetypeassert // only this method stores
}
