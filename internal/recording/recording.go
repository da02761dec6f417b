// Package recording writes and reads the file that holds both directions of a link, with their
// times. docs/debugging.md gives its format.
//
// A [Writer] and a [Reader] are the format alone. A [Recorder] writes the same format for a live
// link, which never waits for the file.
//
//	r, err := recording.NewReader(file)
//	for err == nil {
//		var record recording.Record
//		record, err = r.Next() // io.EOF after a whole recording, a *CutError after any other
//	}
package recording

import (
	"bytes"
	"time"
)

// Magic is what every recording starts with, whatever its version. Its first byte and its line ends
// do not survive being treated as text.
const Magic = "\x89kgen-rec\r\n\x1a\n"

// version changes only if a reader that passed over what it does not know would be misled.
const version = 1

// The sizes of the file's parts. All numbers are little-endian.
const (
	checkSize  = 4                              // a CRC-32, which continues from the one before it
	headerSize = len(Magic) + 1 + 8 + checkSize // magic, version, start, check
	prefixSize = 1 + 2 + 8                      // of a record: kind, length of the data, time
	overhead   = prefixSize + checkSize
	countsSize = 8 + 8 // the data of a Skipped record

	// MaxData is the most that one record holds.
	MaxData = 1<<16 - 1
)

// A Kind says what a record is. The values are those in the file.
type Kind uint8

// The kinds of record. Neither stream of bytes continues across Connected or Disconnected, nor does
// one across a Skipped that counts some of its bytes.
const (
	Sent         Kind = 1 // bytes from the host to the MCU
	Received     Kind = 2 // bytes from the MCU to the host
	Connected    Kind = 3 // a host or the MCU has come; the data says so in words
	Disconnected Kind = 4 // a host or the MCU has gone; the data says so in words
	Skipped      Kind = 5 // the link carried something that was not recorded

	// end says that nothing is missing if the file stops here. More records may follow.
	end Kind = 6

	// Identified tells a [Series] that a connection has its dictionary. It is in no file.
	Identified Kind = 255
)

// A Record is one thing that happened on the link.
type Record struct {
	Kind Kind
	Time time.Duration // since the start, on a monotonic clock; never less than that of the record before
	// Data is a piece of the stream, which may start or stop inside a block, or the words of a mark.
	Data    []byte
	Skipped Counts // only of that kind
}

// Counts are numbers of bytes in each direction.
type Counts struct{ Sent, Received uint64 }

// Is reports whether a file that starts with head is a recording. It needs len(Magic) bytes.
// One that was copied or saved as text counts, so that [NewReader] can say what is wrong with it.
func Is(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\x89kgen-rec")) || bytes.HasPrefix(head, []byte("\uFFFDkgen-rec"))
}
