package timeline_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/listing"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/plot"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/summary"
)

const eventful = `0 <- 0 get_clock
	2 -> 1 clock clock=1000
	2 -> 1
	10 <- 1 queue_digital_out oid=1 clock=15000 on_ticks=0
	11 -> 1
	20 <- 1 queue_digital_out oid=1 clock=15000 on_ticks=0
	21 -> hex 0102030405067e
	22 -> 2 shutdown clock=0 static_string_id=Timer too close
	30 <- 2 get_clock
	36 -> 3`

func TestSummary(t *testing.T) {
	filter := listing.Filter{Hide: []string{"shutdown"}}
	var text, doc, compact bytes.Buffer
	asText, asJSON := summary.New(&text, summary.Options{Filter: filter}), summary.New(&doc, summary.Options{JSON: true, Filter: filter})
	run(t, eventful, asText)
	run(t, eventful, asJSON)
	if err := errors.Join(asText.Close(), asJSON.Close(), json.Compact(&compact, doc.Bytes())); err != nil {
		t.Fatal(err)
	}
	wantLines(t, text.String(), `mcu, from 0.000000 to 0.036000 s
		to the MCU    34 bytes in 4 blocks
		from the MCU  38 bytes in 5 blocks
		retransmits   11 bytes in 1 block; 1 nak
		damage        7 bytes
		round trips   2: least 2.000 ms, median 2.000 ms, 99% within 6.000 ms, most 6.000 ms
		least lead    -5.000 ms, at 0.020000: queue_digital_out oid=1 clock=15000 on_ticks=0
		late          1 of 2 scheduled commands
		shutdown      at 0.022000: Timer too close
		              the least lead before it was -5.000 ms, at 0.020000: queue_digital_out oid=1 clock=15000 on_ticks=0

		bytes      count     least lead  kind      message
		   12          2      -5.000 ms  command   queue_digital_out
		    3          1                 response  clock
		    2          2                 command   get_clock`)
	const least = `"least_lead":{"time":0.020000,"lead":-0.005000,"command":"queue_digital_out oid=1 clock=15000 on_ticks=0"}`
	wantLines(t, compact.String(), `{"host_stops":[],"mcus":[{"mcu":"mcu","start":0.000000,"end":0.036000,"bytes":72,"blocks":9,`+
		`"to_mcu":{"bytes":34,"blocks":4},"from_mcu":{"bytes":38,"blocks":5},"retransmits":{"bytes":11,"blocks":1},"naks":1,`+
		`"damaged_bytes":7,"undecoded_blocks":0,"skipped_bytes":0,`+
		`"round_trips":{"count":2,"least":0.002000,"median":0.002000,"p99":0.006000,"most":0.006000},"scheduled":2,"late":1,"no_lead":0,`+least+
		`,"shutdowns":[{"time":0.022000,"reason":"Timer too close",`+least+`}],"messages":[`+
		`{"kind":"command","name":"queue_digital_out","count":2,"bytes":12,"least_lead":-0.005000},`+
		`{"kind":"response","name":"clock","count":1,"bytes":3},{"kind":"command","name":"get_clock","count":2,"bytes":2}]}]}`)
}

// drawn returns a plot, which must be well-formed, and its texts.
func drawn(tb testing.TB, p *plot.Plot, title string) (texts string, picture []byte) {
	tb.Helper()
	picture, err := p.SVG(title)
	var svg struct {
		Texts []string `xml:"text"`
	}
	if err == nil {
		err = xml.Unmarshal(picture, &svg)
	}
	if err != nil || bytes.Contains(picture, []byte("NaN")) {
		tb.Fatalf("%v in\n%s", err, picture)
	}
	return strings.Join(svg.Texts, "\n"), picture
}

func TestThePlotMarksWhatHappened(t *testing.T) {
	p := plot.New()
	run(t, eventful+"\n40 <- 3 clear_shutdown\n41 -> hex "+fmt.Sprintf("%x", block(4, 23, 0, 4)), p)
	texts, picture := drawn(t, p, "<a>\x00.rec")
	for _, want := range []string{
		`<a>\x00.rec`, "least lead -5.000 ms, at 0.020000: queue_digital_out", "shutdown at 0.022000: Timer too close",
		"\nlate\nup to the most\nleast\n", `shutdown at 0.041000: </text>\x1b&\uffff`,
	} {
		if !strings.Contains(texts, want) {
			t.Errorf("%q is not in\n%s", want, texts)
		}
	}
	for _, class := range []string{"to_mcu", "from_mcu", "retransmits", "shutdowns", "negative", "late"} {
		if !bytes.Contains(picture, []byte(`class="`+class+`"`)) {
			t.Errorf("nothing is drawn for %s", class)
		}
	}
}

func TestThePlotOfALongInputIsSmall(t *testing.T) {
	p := plot.New()
	tl := timeline.New(timeline.Options{Dictionary: printer(t)}, p)
	const epoch = 1_700_000_000 * time.Second
	for i := range 50_000 {
		at := epoch + time.Duration(i)*time.Second
		tl.Link("mcu").Feed(timeline.At(at), timeline.ToMCU, block(uint8(i), 2))
		tl.Link("mcu").Feed(timeline.At(at+time.Millisecond), timeline.FromMCU, block(uint8(i+1)))
	}
	texts, picture := drawn(t, p, "")
	if len(picture) > 60_000 || !strings.Contains(texts, "\n40000\n") || !strings.Contains(texts, "time (s after 1") {
		t.Errorf("%d bytes, with\n%s", len(picture), texts)
	}
}

func TestThePlotLeavesOutALongSilence(t *testing.T) {
	p := plot.New()
	run(t, "0 <- 0 get_clock\n4000 -> 1\n90000000 <- 1 get_clock\n90004000 -> 2", p)
	if texts, _ := drawn(t, p, ""); !strings.Contains(texts, "\n3\n") || !strings.Contains(texts, "\n90003\n") {
		t.Error(texts)
	}
}

func TestALongSilenceDoesNotHideAShorterOne(t *testing.T) {
	p := plot.New()
	run(t, "0 <- 0 get_clock\n4000 -> 1\n600000 <- 1 get_clock\n604000 -> 2\n90000000 <- 2 get_clock\n90004000 -> 3", p)
	if texts, _ := drawn(t, p, ""); !strings.Contains(texts, "\n2\n") || !strings.Contains(texts, "\n602\n") {
		t.Error(texts)
	}
}

func TestThereIsNoPlotWithoutTimes(t *testing.T) {
	p := plot.New()
	timeline.New(timeline.Options{Dictionary: printer(t)}, p).Link("mcu").Feed(timeline.Stamp{}, timeline.ToMCU, block(0, 2))
	if _, err := p.SVG(""); !errors.Is(err, plot.ErrNoTimes) {
		t.Error(err)
	}
}
