package sim

import "github.com/kgen-project/kgen/internal/chip"

// pullsUp reads a pull_up parameter as the firmware's chip does, where -1 asks for a pull-down.
func (m *MCU) pullsUp(value uint32) (bool, error) {
	switch family := chip.Of(m.cfg.Dictionary); {
	case family.WidePull && family.NoPullDown:
		return value != 0, nil
	case family.WidePull:
		return int32(value) > 0, nil
	case family.NoPullDown && int8(value) < 0:
		return false, invalidInputPin
	}
	return int8(value) > 0, nil
}
