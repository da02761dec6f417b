package timeline_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/listing"
	"github.com/kgen-project/kgen/runtime/codec"
)

// leads is a sink that notes each lead in milliseconds, "?" for a move with none, and each shutdown.
type leads []string

func (*leads) Flush() error { return nil }

func (l *leads) Event(e *timeline.Event) {
	switch {
	case e.Kind == timeline.Shutdown && e.Suspect != nil:
		*l = append(*l, fmt.Sprint("blames:", e.Suspect.Lead.Milliseconds()))
	case e.Kind == timeline.Shutdown:
		*l = append(*l, "shutdown")
	case e.Kind != timeline.Decoded:
	case e.Lead.Known && e.Futile:
		*l = append(*l, fmt.Sprint("futile:", e.Lead.Milliseconds()))
	case e.Lead.Known:
		*l = append(*l, fmt.Sprint(e.Lead.Round(10*time.Microsecond).Seconds()*1e3))
	case e.Message.Message.Name == "queue_step":
		*l = append(*l, "?")
	}
}

func TestLeads(t *testing.T) {
	// After this, the clock reads the time in microseconds.
	const synced = "0 <- 0 get_clock\n2 -> 1 clock clock=1000\n"
	const move = "queue_step oid=0 interval=100000 count=1 add=0"
	const chained = synced + "10 <- 1 reset_step_clock oid=0 clock=0\n11 -> 2\n"
	for name, tc := range map[string]struct{ script, want string }{
		"none before the clock is known": {"0 <- 0 queue_digital_out oid=0 clock=9000 on_ticks=0", ""},
		"none for a clock of 0":          {synced + "5 <- 1 queue_digital_out oid=0 clock=0 on_ticks=0", ""},
		"none for a move with no start":  {synced + "5 <- 1 " + move, "?"},
		"a new stepper starts at 0":      {synced + "5 <- 1 config_stepper oid=0; " + move, "95"},
		"from uptime": {
			"0 <- 0 get_clock\n2 -> 1 uptime high=7 clock=1000\n5 <- 1 queue_digital_out oid=0 clock=9000 on_ticks=0", "4",
		},
		"of old firmware": {
			"0 <- 0 get_status\n2 -> 1 status clock=1000 status=0\n5 <- 1 schedule_digital_out oid=0 clock=3000 value=1", "-2",
		},
		"across a wrap, either way": {`0 <- 0 get_clock
			2 -> 1 clock clock=4294960296
			3 <- 1 queue_digital_out oid=0 clock=5000 on_ticks=0
			20 <- 2 queue_digital_out oid=0 clock=4294966296 on_ticks=0`, "10 -13"},
		"after many wraps with no reading": {synced + "12884902 <- 1 queue_digital_out oid=0 clock=50112 on_ticks=0", "50"},
		"each stepper's moves follow one another": {synced +
			`10 <- 1 reset_step_clock oid=0 clock=100000; reset_step_clock oid=1 clock=4294957296
			20 <- 2 queue_step oid=0 interval=10000 count=3 add=-1000; queue_step oid=1 interval=50000 count=1 add=0
			30 <- 3 queue_step oid=0 interval=3000 count=1 add=0`, "90 20 100"},
		"a retransmit has less, and does not move the stepper": {chained +
			"20 <- 2 " + move + "\n50 <- 2 " + move + "\n60 <- 3 " + move, "80 50 140"},
		"one that was acknowledged is futile": {chained + "20 <- 2 " + move + "\n21 -> 3\n150 <- 2 " + move, "80 futile:-50"},
		"a block after a lost one counts when it comes again": {chained +
			"20 <- 3 " + move + "\n21 -> 2\n30 <- 2 " + move + "\n30 <- 3 " + move, "? 70 170"},
		"none once the MCU has run a block that was not seen": {chained + "20 <- 3 " + move + "\n21 -> 4\n30 <- 4 " + move, "? ?"},
		"none after a skip":    {chained + "20 <- skip 9\n30 <- 2 " + move, "?"},
		"none after a restart": {chained + "20 -> 0 starting\n30 <- 0 queue_digital_out oid=0 clock=9000 on_ticks=0", ""},
		"a restart that was not announced": {synced + `9000 <- 1 get_clock
			9002 -> 2 clock clock=1000
			9005 <- 2 queue_digital_out oid=0 clock=9000 on_ticks=0`, "4"},
		"a slow answer does not move the clock": {synced + `1000 <- 1 get_clock
			1200 -> 2 clock clock=1001000
			1300 <- 2 queue_digital_out oid=0 clock=1400000 on_ticks=0`, "100"},
		"a shutdown blames the least, and is told once": {synced +
			`10 <- 1 queue_digital_out oid=0 clock=1000 on_ticks=0
			5000 <- 2 queue_digital_out oid=0 clock=5001000 on_ticks=0; queue_digital_out oid=1 clock=5100000 on_ticks=0
			5002 -> 3 shutdown clock=0 static_string_id=Timer too close
			5003 <- 3 queue_digital_out oid=0 clock=4003000 on_ticks=0
			5004 -> 4 is_shutdown static_string_id=Timer too close
			5005 <- 4 clear_shutdown; queue_digital_out oid=0 clock=5105000 on_ticks=0
			5006 -> 5 shutdown clock=0 static_string_id=Command request`, "-9 1 100 blames:1 futile:-1000 100 shutdown"},
	} {
		t.Run(name, func(t *testing.T) {
			var got leads
			run(t, tc.script, &got)
			if strings.Join(got, " ") != tc.want {
				t.Errorf("got %v, want %s", got, tc.want)
			}
		})
	}
}

func TestTheClockFollowsAnInexactCrystal(t *testing.T) {
	for _, speed := range []float64{1, 1.0001, 0.995, 1.02} {
		random := rand.New(rand.NewPCG(1, 2))
		tl := timeline.New(timeline.Options{Dictionary: printer(t)})
		l := tl.Link("mcu")
		reading := func(ms float64) uint32 { return uint32(uint64(4.25e9 + ms*1e3*speed)) }
		for i := range 100 {
			sent := float64(1000 * i)
			read := sent + 0.2 + random.ExpFloat64()/2
			play(t, l, fmt.Sprintf("%f <- %d get_clock\n%f -> %d clock clock=%d",
				sent, i%16, read+0.2+random.ExpFloat64()/2, (i+1)%16, reading(read)))
			got, known := l.TimeOf(reading(sent + 1500))
			if want := time.Duration(sent+1500) * time.Millisecond; !known || i > 5 && (got-want).Abs() > 2500*time.Microsecond {
				t.Fatalf("at speed %v, %v is taken for %v", speed, want, got)
			}
		}
	}
}

func TestALogsBlocksUseTheHostsClock(t *testing.T) {
	var out strings.Builder
	tl := timeline.New(timeline.Options{}, listing.New(&out, listing.Options{Blocks: true, Times: true}))
	l, binding := tl.Link("head"), codec.Bind(printer(t))
	add := func(ms int64, dir timeline.Direction, seq uint8, text string) {
		all, _ := messages(t, binding, text)
		at := timeline.Stamp{Time: time.Duration(ms) * time.Millisecond, Timed: true, Line: ms}
		l.Add(at, timeline.Block{Direction: dir, Seq: seq, Length: 9, Messages: all, Asked: 10 * time.Millisecond, HasAsked: true})
	}
	l.SetClock(2e6, 0, 1<<32)
	l.SetStepClock(4, 100_000)
	add(10, timeline.ToMCU, 3, "queue_step oid=4 interval=2000 count=1 add=0; spi_transfer oid=1 data=b''")
	add(11, timeline.FromMCU, 4, "analog_in_state oid=2 next_clock=600000 value=1")
	add(12, timeline.FromMCU, 4, "spi_transfer_response oid=1 response=b''")
	if err := tl.Close(); err != nil {
		t.Fatal(err)
	}
	wantLines(t, out.String(), `0.010000 head <- # block line=10 seq=3 length=9
		0.010000 head <- queue_step oid=4 interval=2000 count=1 add=0  # lead 41.000 ms
		0.010000 head <- spi_transfer oid=1 data=b''
		0.011000 head -> # block line=11 seq=4 length=9
		0.011000 head -> analog_in_state oid=2 next_clock=600000 value=1  # next_clock at 0.300000
		0.012000 head -> # block line=12 seq=4 length=9, round trip 2.000 ms
		0.012000 head -> spi_transfer_response oid=1 response=b''`)
}
