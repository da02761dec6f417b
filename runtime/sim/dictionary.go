package sim

import (
	"bytes"
	_ "embed"
	"sync"
	"sync/atomic"

	"github.com/klauspost/compress/zlib"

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

type compressedDictionary struct {
	dict *parse.Dictionary
	data []byte
}

// lastCompressed spares a test that starts thousands of simulators most of their cost.
var lastCompressed atomic.Pointer[compressedDictionary]

// compress returns the bytes that identify serves.
func compress(dict *parse.Dictionary) []byte {
	if last := lastCompressed.Load(); last != nil && last.dict == dict {
		return last.data
	}
	var buf bytes.Buffer
	w, _ := zlib.NewWriterLevel(&buf, zlib.BestCompression) // the level is valid
	_, _ = w.Write(dict.JSON)                               // a Buffer does not fail
	_ = w.Close()
	lastCompressed.Store(&compressedDictionary{dict, buf.Bytes()})
	return buf.Bytes()
}
