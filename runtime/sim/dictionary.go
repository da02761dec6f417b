package sim

import (
	"bytes"
	_ "embed"
	"fmt"
	"sync"

	"github.com/kgen-project/kgen/parse"
)

//go:embed board.json
var boardJSON []byte

var defaultDictionary = sync.OnceValue(func() *parse.Dictionary { return must(parse.Parse(boardJSON)) })

// DefaultDictionary returns the dictionary of the built-in board. It has mainline Klipper's
// formats for the basics, outputs, analog inputs, buttons, steppers, endstops, SPI, I2C, the
// TMC UART, and the bulk sensors adxl345 and lis2dw, on pins PA0 to PD15.
func DefaultDictionary() *parse.Dictionary { return defaultDictionary() }

// DeviceDictionary is another name for [DefaultDictionary].
func DeviceDictionary() *parse.Dictionary { return defaultDictionary() }

// builtFor returns the built-in board as it is built for a wire. Firmware for a UART declares
// its baud rate, from which a host works out what the line can carry.
func builtFor(w Wire) *parse.Dictionary {
	if w.Baud <= 0 {
		return defaultDictionary()
	}
	const constants = `"config": {`
	declared := fmt.Appendf(nil, "%s\n    \"SERIAL_BAUD\": %d,", constants, w.Baud)
	return must(parse.Parse(bytes.Replace(boardJSON, []byte(constants), declared, 1)))
}

// must is for the embedded file, which tests have read.
func must(dict *parse.Dictionary, err error) *parse.Dictionary {
	if err != nil {
		panic("sim: the built-in board: " + err.Error())
	}
	return dict
}
