package klipper

import (
	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
)

// pullOf reads a pull_up parameter as a firmware's chip does, where -1 asks for a pull-down.
func pullOf(dict *parse.Dictionary, value uint32) (firmware.Pull, error) {
	up := int8(value) > 0
	switch family := chip.Of(dict); {
	case family.WidePull && family.NoPullDown:
		up = value != 0
	case family.WidePull:
		up = int32(value) > 0
	case family.NoPullDown && int8(value) < 0:
		return firmware.PullNone, firmware.ErrNotInput
	}
	if up {
		return firmware.PullUp, nil
	}
	return firmware.PullNone, nil // an input that nothing drives reads low
}
