package klippylog

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/plot"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/summary"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// A heapProbe is an empty input that notes the size of the heap when it is read.
type heapProbe struct{ size int64 }

func (p *heapProbe) Read([]byte) (int, error) {
	p.size = liveHeap()
	return 0, io.EOF
}

func TestMemoryDoesNotGrowWithTheStarts(t *testing.T) {
	log := strings.Repeat(sample(t)+file(t, "lost-no-dump"), 500)
	var early, late heapProbe
	tl := timeline.New(timeline.Options{}, summary.New(io.Discard, summary.Options{JSON: true}), plot.New())
	if err := tl.Read(Format, io.MultiReader(strings.NewReader(log), &early, strings.NewReader(log), &late, strings.NewReader(log))); err != nil {
		t.Fatal(err)
	}
	if growth := late.size - early.size; growth > 150_000 {
		t.Errorf("1000 more starts take %d bytes", growth)
	}
}

func FuzzSummaryAndPlot(f *testing.F) {
	for _, name := range []string{"klippy", "three-starts", "lost-no-dump", "protocol-error", "bad-clock-estimate", "false-late"} {
		f.Add(file(f, name))
	}
	f.Add("Config error\n" + traceback + "error: x\nStats 1.0: a: mcu_awake=1 bytes_retransmit=1 freq=1 sysload=1")
	f.Add(clockLog(15e5, "10.000 0 1000000.000", 5) + movesLog([]int{1, 2, 3}, []int{1, 2, 3}))
	f.Fuzz(func(t *testing.T, log string) {
		var text, doc bytes.Buffer
		asText, asJSON, picture := summary.New(&text, summary.Options{}), summary.New(&doc, summary.Options{JSON: true}), plot.New()
		_ = timeline.New(timeline.Options{}, asText, asJSON, picture).Read(Format, strings.NewReader(log)) // it may be no log
		if err := errors.Join(asText.Close(), asJSON.Close()); err != nil || !json.Valid(doc.Bytes()) {
			t.Fatalf("%v in\n%s", err, &doc)
		}
		svg, _ := picture.SVG("") // there may be nothing to draw
		if strings.ContainsAny(text.String()+string(svg), "\x1b\r\x00") || bytes.Contains(svg, []byte("NaN")) && !strings.Contains(log, "NaN") {
			t.Fatalf("got %q and\n%s", &text, svg)
		}
	})
}
