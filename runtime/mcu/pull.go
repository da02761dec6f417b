package mcu

import (
	"math"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

const pullParam = "pull_up"

// hasWidePull reports whether a command's pull_up takes -1 for a pull-down although it is
// declared as a byte, on a chip that does not read 255 as that -1.
func hasWidePull(dict *parse.Dictionary, m *parse.Message) bool {
	i := m.Index(pullParam)
	return m.Kind == parse.Command && i >= 0 && codec.ActualType(m, i) != m.Params[i].Type && chip.Of(dict).WidePull
}

// checkPull refuses a pull_up of 255 in a whole command for which [hasWidePull] holds. Whoever
// writes that means a pull-down, and would get an input that rests at the other level.
func checkPull(m *parse.Message, command []byte) error {
	_, at := wire.ConsumeInt(command, 0)
	for _, p := range m.Params[:m.Index(pullParam)] {
		if p.Type == parse.Buffer {
			_, at = wire.ConsumeBytes(command, at)
		} else {
			_, at = wire.ConsumeInt(command, at)
		}
	}
	if pull, _ := wire.ConsumeInt(command, at); pull != math.MaxUint8 {
		return nil
	}
	return &codec.ValueError{
		Message: m.Name, Param: pullParam,
		Problem: "is 255, which this chip reads as a pull-up: give PullDown, which is -1, or PullUp, which is 1",
	}
}
