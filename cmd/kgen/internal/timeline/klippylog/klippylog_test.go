package klippylog

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A result is what a log put on a timeline.
type result struct {
	messages, leads, others, problems []string
	starts                            []timeline.Start
	err                               error
}

func (r *result) Flush() error { return nil }

func (r *result) Event(e *timeline.Event) {
	head := fmt.Sprintf("%.6f", e.Time.Seconds())
	if e.Link != nil {
		head += " " + e.Link.Name()
	}
	switch e.Kind {
	case timeline.Decoded:
		r.messages = append(r.messages, fmt.Sprintf("%s %v %v", head, e.Direction, e.Message))
		if e.Lead.Known {
			r.leads = append(r.leads, fmt.Sprint(e.Message.Message.Name, " ", e.Lead.Round(time.Microsecond)))
		}
	case timeline.Framed:
		if e.RoundTrip.Known {
			r.others = append(r.others, fmt.Sprint(head, " round trip ", e.RoundTrip.Duration))
		}
	case timeline.Shutdown:
		if e.Suspect != nil {
			head += fmt.Sprintf(" after %s:", e.Suspect.Text)
		}
		r.others = append(r.others, head+" shutdown "+e.Text)
	case timeline.Counter:
		r.others = append(r.others, fmt.Sprint(head, " ", e.Text, "=", e.Length))
	case timeline.HostStop:
		r.others = append(r.others, head+" the host stopped: "+e.Text)
	case timeline.StartEnded:
		r.starts = append(r.starts, *e.Start)
	case timeline.Note:
		r.others = append(r.others, head+" "+e.Text)
	}
}

func decodeFrom(in io.Reader) *result {
	r := &result{}
	t := timeline.New(timeline.Options{Report: func(problem string) { r.problems = append(r.problems, problem) }}, r)
	r.err = errors.Join(t.Read(Format, in), t.Close())
	return r
}

func decode(log string) *result { return decodeFrom(strings.NewReader(log)) }

func sample(tb testing.TB) string {
	tb.Helper()
	return file(tb, "klippy")
}

func same(t *testing.T, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n%s\nwant:\n%s", what, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func (r *result) mustBeClean(t *testing.T) *result {
	t.Helper()
	if r.err != nil || r.problems != nil {
		t.Fatal(r.err, r.problems)
	}
	return r
}

var sampleMessages = []string{
	"20.100000 mcu to_mcu queue_step oid=2 interval=1000 count=100 add=-2",
	"20.100000 mcu to_mcu set_next_step_dir oid=2 dir=1",
	`20.150000 head to_mcu spi_transfer oid=0 data=b'\x01, x'`,
	`20.150500 head from_mcu spi_transfer_response oid=0 response=b"\x00'\\\n"`,
	"20.200000 mcu to_mcu queue_digital_out oid=1 clock=1300000 on_ticks=1",
	"20.499600 mcu to_mcu get_clock",
	"20.500400 mcu from_mcu clock clock=1500000",
	"20.600000 mcu to_mcu queue_step oid=2 interval=2000 count=10 add=0",
	"20.601000 mcu from_mcu shutdown clock=1600500 static_string_id=Timer too close",
	"20.602000 head to_mcu emergency_stop",
}

func TestDumpsAreMergedInTheOrderOfTime(t *testing.T) {
	r := decode(sample(t)).mustBeClean(t)
	same(t, "messages", r.messages, sampleMessages)
	same(t, "others", r.others, []string{
		"20.100000 mcu the dump of sent blocks starts here",
		"20.150000 head the dump of sent blocks starts here",
		"20.150500 head the dump of received blocks starts here",
		"20.150500 head round trip 500µs",
		"20.500400 mcu the dump of received blocks starts here",
		"20.500400 mcu round trip 800µs",
		"20.601000 mcu after queue_step oid=2 interval=2000 count=10 add=0: shutdown Timer too close",
		"20.601000 mcu bytes_retransmit=9",
		"20.601000 mcu bytes_invalid=2",
		"20.602000 head bytes_retransmit=0",
		"20.602000 head bytes_invalid=0",
		"20.602000 head shutdown Command request",
		"20.601000 the host stopped: MCU 'mcu' shutdown: Timer too close",
	})
}

func TestAQueueKeepsItsOrderWhenItsTimesGoBack(t *testing.T) {
	r := decode("Receive: 0 1.000300 0.0 6: seq: 10, first\nReceive: 1 1.000100 0.0 20: seq: 10, second\n").mustBeClean(t)
	same(t, "messages", r.messages, []string{"1.000300 unnamed from_mcu first", "1.000300 unnamed from_mcu second"})
}

// At 20 s the clock's low bits are 1000000. The second move's first step is logged as 1542100, so the
// first move, which takes 90100 ticks, counts from 1450000.
func TestMovesGetTheirLeadsFromTheSteppersDump(t *testing.T) {
	const logged = "queue_step 0: t=4296509396 p=100 i=2000 c=-10 a=0\n"
	all := []string{"queue_step 351ms", "queue_digital_out 100ms", "queue_step -57.9ms"}
	for name, tc := range map[string]struct {
		moves string
		want  []string
	}{
		"one is found":           {logged, all},
		"two steppers made it":   {logged + "Dumping stepper 'stepper_y' (mcu) 1 queue_step:\n" + logged, all},
		"none is found":          {"", all[1:2]},
		"it is of another MCU":   {"Dumping stepper 'extruder' (head) 1 queue_step:\n" + logged, all[1:2]},
		"it was made twice":      {logged + "queue_step 1: t=4296529396 p=90 i=2000 c=-10 a=0\n", all[1:2]},
		"two finds do not agree": {logged + "queue_step 1: t=4296529396 p=90 i=1000 c=100 a=-2\n", all[1:2]},
	} {
		r := decode(strings.Replace(sample(t), logged, tc.moves, 1)).mustBeClean(t)
		same(t, name, r.leads, tc.want)
		const note = "20.601000 mcu the log lacks the clocks of the moves of oid 2, so a late one cannot be told"
		if slices.Contains(r.others, note) != (len(tc.want) == 1) {
			t.Errorf("%s: the notes are %q", name, r.others)
		}
	}
}

// disguises are the ways in which a log differs from what mainline Klipper writes.
var disguises = map[string]func(string) string{
	"from a web page": func(log string) string { return strings.ReplaceAll(log, " ", "\u00a0") },
	"curly quotes":    func(log string) string { return regexp.MustCompile(`'([^'\n]*)'`).ReplaceAllString(log, "‘$1’") },
	"colours":         func(log string) string { return strings.ReplaceAll(log, "\n", "\x1b[0m\n\x1b[1;31m") },
	"plain":           func(log string) string { return log },
	"CRLF":            func(log string) string { return strings.ReplaceAll(log, "\n", "\r\n") },
	"a prefix":        func(log string) string { return prefix("[INFO] 2026-01-31 10:00:00,123 [root] [mcu:stop:61] ", log) },
	"a journal":       func(log string) string { return prefix("Jan 31 10:00:00 printer python[812]: ", log) },
	"NULs": func(log string) string {
		return strings.Replace(log, "Sent 1 ", strings.Repeat("\x00", 1e5)+"Sent 1 ", 1)
	},
	"other threads": func(log string) string {
		return strings.ReplaceAll(log, "\n", "\nStats 21.0: gcodein=0\nSent 3 bytes to the display\n\n")
	},
	"Kalico's configuration": func(log string) string {
		return strings.ReplaceAll(log, "clocksync", "Dumping config commands, 1 commands, 1 oids\nConfig 0: allocate_oids count=1\nclocksync")
	},
}

func prefix(text, log string) string {
	return text + strings.ReplaceAll(log, "\n", "\n"+text)
}

func TestALogIsReadInAnyDisguise(t *testing.T) {
	want := decode(sample(t))
	for name, disguise := range disguises {
		log := disguise(sample(t))
		if !claims([]byte(log)) {
			t.Errorf("%s: it is not known as a log", name)
		}
		r := decode(log).mustBeClean(t)
		same(t, name, r.messages, sampleMessages)
		same(t, name, slices.Concat(r.leads, r.others), slices.Concat(want.leads, want.others))
	}
}

func TestEachShutdownIsMergedApart(t *testing.T) {
	log := sample(t)
	for name, start := range map[string]string{
		"a restart": "Start printer", "a connection": "Loaded MCU", "a transition": "Transition", "only dumps": "MCU 'mcu' shutdown",
	} {
		_, rest, _ := strings.Cut(log, start)
		r := decode(log + start + rest).mustBeClean(t)
		same(t, name, r.messages, slices.Concat(sampleMessages, sampleMessages))
		if len(r.leads) != 6 {
			t.Errorf("%s: the leads are %q", name, r.leads)
		}
	}
}

func TestEveryHeadingNamesItsMCU(t *testing.T) {
	const rest = "\nDumping send queue 1 messages\nSent 0 1.5 1.5 6: seq: 10, get_clock\nDumping receive queue 0 messages\n"
	for heading, want := range map[string][]string{
		"MCU 'tool 1' is_shutdown: ADC out of range": {"1.500000 tool 1 shutdown ADC out of range"},
		"MCU 'tool 1' disconnected: Timeout":         nil,
		"MCU 'tool 1' shutdown: ":                    nil,
	} {
		r := decode("MCU 'other' shutdown: an old error\n" + heading + rest).mustBeClean(t)
		same(t, heading, r.messages, []string{"1.500000 tool 1 to_mcu get_clock"})
		same(t, heading, r.others[1:len(r.others)-1], want) // between a note and the host's stop
	}
}

func TestAnMCUThatWasLostGetsTheHostsReason(t *testing.T) {
	log := strings.NewReplacer("MCU shutdown", "Lost communication with MCU 'head'", "Command request", "").Replace(sample(t))
	others := decode(log).mustBeClean(t).others
	if !slices.Contains(others, "20.602000 head shutdown Lost communication with MCU 'head'") {
		t.Errorf("got %q", others)
	}
}

func TestAnExcerptMayStartInsideADump(t *testing.T) {
	_, rest, _ := strings.Cut(sample(t), "Sent 3")
	r := decode("Sent 3" + rest).mustBeClean(t)
	if len(r.messages) != 6 || r.messages[3] != "20.600000 unnamed to_mcu queue_step oid=2 interval=2000 count=10 add=0" {
		t.Errorf("got %q", r.messages)
	}
}

func TestNoLineOfADumpIsLostInSilence(t *testing.T) {
	const line = "Sent 2 20.499800 20.499600 6: seq: 13, get_clock\n"
	for _, tc := range []struct {
		old, new, want string
		messages       int
	}{
		{line, "Sent 2 20.4998", "line 12: ", 9},
		{line, "Sent 2 20.4998\n", "line 12: a line of a queue dump cannot be read", 9},
		{line, "9600 6: seq: 13, get_clock\n", "line 12: a line of a queue dump cannot be read", 9},
		{line, "S\n", `line 13: 1 of the queue's blocks are missing before this line, from "Sent 2" on`, 9},
		{line, line + line, `line 13: "Sent 2" is repeated`, 11},
		{"6: seq: 13", "99: seq: 13", "line 12: a line of a queue dump cannot be read: a time or the length", 9},
		{"oid=2 dir=1", "oid=2 di", "line 10: message 2 of a line of a queue dump cannot be read", 9},
		{"send queue 4", "send queue 6", "line 9: this queue has 6 blocks, and the last 2", 10},
		{"receive queue 1", "receive queue 2", "line 23: this queue has 2 blocks, and the last 1", 10},
		{"(20.000 0 2000000.000)", "(20.0", "line 18: the estimate of the clock cannot be read", 10},
	} {
		r := decode(strings.Replace(sample(t), tc.old, tc.new, 1))
		found := slices.ContainsFunc(r.problems, func(p string) bool { return strings.HasPrefix(p, tc.want) })
		if r.err != nil || !found || len(r.messages) != tc.messages {
			t.Errorf("%q gave %d messages, %q and %v; want %d and %s", tc.new, len(r.messages), r.problems, r.err, tc.messages, tc.want)
		}
	}
}

func TestALogThatCannotBeUsedSaysWhatToDo(t *testing.T) {
	var many strings.Builder
	for i := range maxMCUs + 1 {
		fmt.Fprintf(&many, "MCU 'm%d' shutdown: \nDumping send queue 0 messages\n", i)
	}
	for log, want := range map[string]string{
		"Starting Klippy...\nStats 20.0: gcodein=0\n":            "no queue dump .* 2 lines.*M112",
		"mcu 'head': Sent 0 1.5 1.5 6: seq: 10(32), get_clock\n": "line 1: .*logextract.py.*give the klippy.log",
		"Receive: 0 1.5 1.5 9: seq: 10, clock clock=5(1.4)\n":    "line 1: .*logextract.py",
		many.String(): "line 514: the number of MCUs is over the limit of 256",
	} {
		if err := decode(log).err; !claims([]byte(log)) || !regexp.MustCompile(want).MatchString(fmt.Sprint(err)) {
			t.Errorf("%.60q gave %v, want %s", log, err, want)
		}
	}
}

func TestADumpWithNoEndIsNotHeldWhole(t *testing.T) {
	padding := strings.Repeat("-", 8192)
	r := &result{}
	reader := newReader(timeline.New(timeline.Options{}, r))
	const lines, held = 600, maxHeld / 8192
	for i := range lines {
		if err := reader.take(fmt.Sprintf("%s Sent %d %d.5 %[2]d.5 6: seq: 10, get_clock", padding, i, i)); err != nil {
			t.Fatal(err)
		}
		if i-len(r.messages) > held {
			t.Fatalf("of %d blocks, %d have come out", i, len(r.messages))
		}
	}
	if reader.endShutdown(); len(r.messages) != lines {
		t.Errorf("of %d blocks, %d have come out", lines, len(r.messages))
	}
}

// The text of each block is in the log, so the messages can be checked without reading them.
func TestEveryMessageOfRealLogsComesOut(t *testing.T) {
	logLine := regexp.MustCompile(`(?m)^(?:MCU '(.*)' shutdown: .*|(Sent|Receive:) .*?: seq: .., (.*))$`)
	ways := map[string]string{"Sent": " to_mcu", "Receive:": " from_mcu"}
	python2 := regexp.MustCompile(`(data|cmds|response|read|write)=(['"])`)
	quoted := regexp.MustCompile(`'(\\.|[^\\'])*'|"(\\.|[^\\"])*"|, `)
	for _, row := range testenv.Table(t, "logs", "SOURCES.tsv") {
		log := string(testenv.ReadCorpus(t, "logs", row[0]))
		want, mcu := map[string][]string{}, ""
		for _, m := range logLine.FindAllStringSubmatch(log, -1) {
			if m[1] != "" {
				mcu = m[1]
				continue
			}
			text := quoted.ReplaceAllStringFunc(python2.ReplaceAllString(m[3], "$1=b$2"), func(s string) string {
				if s == ", " {
					return "\n"
				}
				return s
			})
			want[mcu+ways[m[2]]] = append(want[mcu+ways[m[2]]], strings.Split(text, "\n")...)
		}
		for name, disguise := range disguises {
			got := map[string][]string{}
			for _, message := range decode(disguise(log)).mustBeClean(t).messages {
				parts := strings.SplitN(message, " ", 4)
				queue := parts[1] + " " + parts[2]
				got[queue] = append(got[queue], parts[3])
			}
			if len(want["mcu to_mcu"]) < 100 || !maps.EqualFunc(got, want, slices.Equal) {
				t.Errorf("%s, %s: the messages are not those of the log", row[0], name)
			}
		}
	}
}

func FuzzLog(f *testing.F) {
	f.Add(sample(f))
	f.Add("Receive: 0 1.0 0.0 9: seq: 10, #output x\nSent 0 1.0 1.0 9: seq: 10, a b='\\x00' pin=PA1, #unknown ''")
	f.Fuzz(func(t *testing.T, log string) {
		r := decode(log)
		for _, line := range slices.Concat(r.others, r.problems) {
			if strings.ContainsAny(line, "\n\r") {
				t.Fatalf("%q is not one line", line)
			}
		}
	})
}

// FuzzMessages checks that what is read prints as text that reads the same again.
func FuzzMessages(f *testing.F) {
	f.Add(`a x=-1 data='\'"' pin=PA1, shutdown static_string_id=Can't, really`)
	f.Fuzz(func(t *testing.T, text string) {
		messages, _ := new(formats).messages(parse.Response, text)
		for _, m := range messages {
			if m.Message.Name == unknownName || slices.ContainsFunc(m.Args, func(a codec.Arg) bool { return a.Name != "" }) {
				continue // names are not quoted
			}
			again, err := new(formats).messages(parse.Response, m.String())
			if err != nil || len(again) != 1 || again[0].String() != m.String() {
				t.Fatalf("%v reads as %v, %v", m, again, err)
			}
		}
	})
}

func BenchmarkDumps(b *testing.B) {
	log := strings.Repeat(sample(b), 1000)
	b.SetBytes(int64(len(log)))
	b.ReportAllocs()
	for b.Loop() {
		_ = timeline.New(timeline.Options{}).Read(Format, strings.NewReader(log))
	}
}

func BenchmarkLog(b *testing.B) {
	filler := strings.Repeat("Stats 20.0: gcodein=0 "+strings.Repeat("mcu: bytes_write=900 bytes_read=4100 ", 12)+"\n", 10000)
	log := filler + sample(b) + filler
	b.SetBytes(int64(len(log)))
	b.ReportAllocs()
	for b.Loop() {
		decode(log)
	}
}
