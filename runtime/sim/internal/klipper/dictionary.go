package klipper

import (
	"strings"
	"sync/atomic"

	"github.com/klauspost/compress/zlib"

	"github.com/kgen-project/kgen/parse"
)

type compressedDictionary struct {
	dict *parse.Dictionary
	data string
}

// lastCompressed spares a test that starts thousands of simulators most of their cost.
var lastCompressed atomic.Pointer[compressedDictionary]

// compress returns the bytes that identify serves.
func compress(dict *parse.Dictionary) string {
	if last := lastCompressed.Load(); last != nil && last.dict == dict {
		return last.data
	}
	var buf strings.Builder
	w, _ := zlib.NewWriterLevel(&buf, zlib.BestCompression) // the level is valid
	_, _ = w.Write(dict.JSON)                               // a Builder does not fail
	_ = w.Close()
	lastCompressed.Store(&compressedDictionary{dict, buf.String()})
	return buf.String()
}
