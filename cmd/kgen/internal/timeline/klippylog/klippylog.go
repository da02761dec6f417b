// Package klippylog puts a klippy.log on a timeline: each start of the host, with its MCUs, its
// Stats lines and the causes of its stop, and the queue dumps.
//
// At a shutdown, Klipper's host logs for each MCU its estimate of the clock, and the
// last blocks that it sent and received, as text:
//
//	MCU 'mcu' shutdown: Timer too close
//	clocksync state: mcu_freq=16000000 last_clock=... clock_est=(20.000 320000000 16000012.500) ...
//	Dumping serial stats: bytes_write=900 bytes_read=4100 bytes_retransmit=9 ...
//	Dumping send queue 100 messages
//	Sent 0 21.500400 21.500160 6: seq: 13, get_clock
//	Dumping receive queue 100 messages
//	Receive: 0 21.501000 21.500400 11: seq: 14, clock clock=344012000
//
// Those lines are a dump. The dumps of one shutdown are held until the last has been read,
// and are then merged. Anything may stand before the text of a line, and between lines.
//
// A dump has no acks or retransmits, and no block that the MCU had yet to acknowledge, so only
// queries have round trips. The bytes of messages that share a block are estimates. Times are the
// host's, as in the Stats lines, and a response is never dated before the one that it followed.
//
// Logs of Kalico and of Python 2 are read alike. In an excerpt that starts inside a dump, the MCU is
// called "unnamed". What logextract.py writes is refused, since it mixes the MCUs.
//
// Memory does not grow with the log. A line may have 16 MiB, and a log may name 256 MCUs.
package klippylog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/textfile"
)

// Format reads a klippy.log, or any part of one.
var Format = timeline.Format{Name: "klippy", Claims: claims, Read: read}

const (
	// maxHeld is how many bytes of one shutdown's lines are merged. An MCU's dump has up to 60 kB.
	maxHeld = 2 << 20
	maxMCUs = 256
)

func claims(head []byte) bool {
	for lines := textfile.NewScanner(bytes.NewReader(head)); lines.Scan(); {
		if k, _, _ := classify(timeline.PlainLine(lines.Text()), false); k != nil && k.place != inAnyLog {
			return true
		}
	}
	return false
}

// A NoDumpError means that a text has neither a queue dump nor a stop.
type NoDumpError struct {
	Lines  int64
	Starts int // of which it does tell
}

func (e NoDumpError) Error() string {
	summary := ""
	if e.Starts > 0 {
		summary = "For its MCUs and their statistics, use --summary. "
	}
	return fmt.Sprintf(`there is no queue dump ("Dumping send queue") and no stop in its %d lines. %sKlipper logs its traffic only `+
		"when an MCU shuts down: give the log of the day of the failure, such as klippy.log.2026-01-31; "+
		"or send M112, which stops the printer and writes a dump; or watch the link with kgen tap", e.Lines, summary)
}

func read(in io.Reader, t *timeline.Timeline) error {
	r := newReader(t)
	lines := textfile.NewScanner(bufio.NewReaderSize(in, 64<<10)) // each read flushes the sinks
	for t.Err() == nil && lines.Scan() {
		r.line = int64(lines.Number())
		if err := r.take(timeline.PlainLine(lines.Text())); err != nil {
			if !errors.Is(err, errExtract) { // in which the headings are apart from their blocks
				r.endStart(timeline.EndOfLog)
			}
			return fmt.Errorf("line %d: %w", r.line, err)
		}
	}
	r.endStart(timeline.EndOfLog)
	switch {
	case lines.Err() != nil:
		return lines.Err()
	case r.dumps > 0:
	case r.stops > 0:
		t.Note(timeline.Stamp{}, "the log has no dump of messages; --summary tells what led to each stop")
	default:
		return NoDumpError{r.line, r.starts}
	}
	return nil
}
