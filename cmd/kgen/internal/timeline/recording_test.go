package timeline_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/listing"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/plot"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/summary"
	"github.com/kgen-project/kgen/internal/recording"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// printJob returns a recording of this many blocks of moves, each acknowledged and each move with
// a lead, and a raw capture of the host's side of it.
func printJob(tb testing.TB, blocks int) (recorded, raw []byte) {
	tb.Helper()
	var file bytes.Buffer
	w, binding, seq := recording.NewWriter(&file, time.Unix(0, 0)), codec.Bind(printer(tb)), uint8(0)
	exchange := func(at time.Duration, commands, response []byte) {
		sent := block(seq, commands...)
		raw, seq = append(raw, sent...), seq+1
		w.Add(recording.Record{Kind: recording.Sent, Time: at, Data: sent})
		w.Add(recording.Record{Kind: recording.Received, Time: at + 2*time.Millisecond, Data: block(seq, response...)})
	}
	_, start := messages(tb, binding, "reset_step_clock oid=0 clock=300000; get_clock")
	_, clock := messages(tb, binding, "clock clock=1000")
	_, moves := messages(tb, binding, strings.Repeat("queue_step oid=0 interval=250 count=4 add=0;", 8))
	exchange(0, start, clock)
	for i := range blocks {
		exchange(time.Duration(i+1)*8*time.Millisecond, moves, nil)
	}
	if err := w.End(); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes(), raw
}

func readAll(tb testing.TB, opts timeline.Options, format timeline.Format, file []byte, sinks ...timeline.Sink) error {
	tb.Helper()
	t := timeline.New(opts, sinks...)
	if err := errors.Join(t.Read(format, bytes.NewReader(file)), t.Close()); err != nil {
		tb.Fatal(err)
	}
	return t.Findings()
}

func TestARecordingThatIsCutOffIsReadUpToTheCut(t *testing.T) {
	file, _ := printJob(t, 3)
	var out strings.Builder
	opts := timeline.Options{Dictionary: printer(t), Report: func(problem string) { out.WriteString("! " + problem) }}
	err := readAll(t, opts, timeline.Recording, file[:len(file)-50], listing.New(&out, listing.Options{}))
	before, _, reported := strings.Cut(out.String(), "! ")
	if err == nil || !reported || strings.Count(before, "queue_step") != 16 || !strings.Contains(before, "lead 292.250 ms") {
		t.Errorf("%v, after\n%s", err, &out)
	}
}

func TestMemoryDoesNotGrowWithTheRecording(t *testing.T) {
	opts := timeline.Options{Dictionary: printer(t)}
	allocations := func(blocks int) float64 {
		file, _ := printJob(t, blocks)
		return testing.AllocsPerRun(1, func() {
			_ = readAll(t, opts, timeline.Recording, file, summary.New(io.Discard, summary.Options{}),
				listing.New(io.Discard, listing.Options{Times: true}), listing.New(io.Discard, listing.Options{JSON: true}))
		})
	}
	if short, long := allocations(300), allocations(3000); long > short+10 {
		t.Errorf("%v allocations, and %v for ten times the recording", short, long)
	}
}

// FuzzTimeline checks that any traffic gives printable lines, valid JSON and a well-formed plot.
// Its input is a series of steps: what to do, how much later, a length, and that many bytes.
func FuzzTimeline(f *testing.F) {
	f.Add([]byte{0, 0, 1, 2, 0x11, 9, 2, 20, 1, 0x10, 9, 8, 5, 0, 1, 6, 0, 9, 1, 0, 0x21, 9, 3, 23, 0, 4}, true)
	f.Add([]byte{2, 1, 7, 0x1b, 1, 0, 1, 0x0e, 0x11, 4, 4, 40, 1, 9, 6, 60, 0, 9, 2, 0}, false)
	dict := printer(f)
	f.Fuzz(func(t *testing.T, steps []byte, given bool) {
		var text, lines, doc bytes.Buffer
		var opts timeline.Options
		if given {
			opts.Dictionary = dict
		}
		totals, jsonTotals, picture := summary.New(&text, summary.Options{}), summary.New(&doc, summary.Options{JSON: true}), plot.New()
		tl := timeline.New(opts, totals, jsonTotals, picture, listing.New(&text, listing.Options{Blocks: true, Times: true}),
			listing.New(&lines, listing.Options{JSON: true, Blocks: true, Times: true}))
		var now time.Duration
		for len(steps) >= 3 {
			op, data := steps[0], steps[3:min(len(steps), 3+int(steps[2]%wire.MaxContent))]
			now += 1 << (steps[1] % 64) // which may wrap
			steps = steps[3+len(data):]
			l, dir := tl.Link(fmt.Sprint("\x1b", op>>3&1)), timeline.ToMCU+timeline.Direction(op&1)
			switch op >> 1 & 3 {
			case 0:
				l.Feed(timeline.At(now), dir, block(op>>4, data...))
			case 1:
				l.Feed(timeline.At(now), dir, data)
			case 2:
				l.Skip(timeline.At(now), dir, int64(len(data)))
			case 3:
				l.Break(timeline.At(now), string(data))
			}
		}
		_ = tl.Close() // there may be no dictionary
		if err := errors.Join(totals.Close(), jsonTotals.Close()); err != nil {
			t.Fatal(err)
		}
		if all := text.String() + lines.String() + doc.String(); strings.ContainsAny(all, "\x1b\r\u009b\u202e") {
			t.Errorf("got %q", all)
		}
		for line := range bytes.Lines(lines.Bytes()) {
			if !json.Valid(line) {
				t.Errorf("got %s", line)
			}
		}
		if _, err := picture.SVG(""); err == nil {
			drawn(t, picture, "")
		}
	})
}

// BenchmarkDecode lists the same commands from a raw capture and from a recording, which also has the acks.
func BenchmarkDecode(b *testing.B) {
	opts := timeline.Options{Dictionary: printer(b)}
	for _, blocks := range []int{10_000, 100_000} {
		recorded, raw := printJob(b, blocks)
		run := func(name string, format timeline.Format, file []byte) {
			b.Run(fmt.Sprintf("input=%s/blocks=%d", name, blocks), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					_ = readAll(b, opts, format, file, listing.New(io.Discard, listing.Options{}))
				}
			})
		}
		run("raw", timeline.Format{Read: timeline.ReadCapture}, raw)
		run("recording", timeline.Recording, recorded)
	}
}
