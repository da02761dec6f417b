// Package library has a module whose response has changed since its code was generated.
package library

import "github.com/kgen-project/kgen/runtime/firmware"

//kgen:module
type Counter struct{}

//kgen:response
type Count struct{ Value uint32 }

//kgen:command
func (*Counter) GetCount() Count { return Count{} }

func (Count) Send(m *firmware.MCU) { m.Reply().Send(0x12345678) }
