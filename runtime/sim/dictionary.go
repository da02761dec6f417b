package sim

import (
	_ "embed"
	"sync"

	"github.com/kgen-project/kgen/parse"
)

//go:embed board.json
var boardJSON []byte

var defaultDictionary = sync.OnceValue(func() *parse.Dictionary {
	dict, err := parse.Parse(boardJSON)
	if err != nil {
		panic("sim: board.json: " + err.Error())
	}
	return dict
})

// DefaultDictionary returns the dictionary of the built-in board. It has mainline
// Klipper's formats for the basics, digital and PWM outputs, analog inputs,
// steppers, endstops, SPI and I2C, on pins PA0 to PD15.
func DefaultDictionary() *parse.Dictionary { return defaultDictionary() }
