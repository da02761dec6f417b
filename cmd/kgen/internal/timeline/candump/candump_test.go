package candump

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

const board = `{"version": "example", "commands": {"identify offset=%u count=%c": 1, "ping data=%*s": 2},
	"responses": {"identify_response offset=%u data=%.*s": 0, "pong data=%*s": 3}}`

// A result is what a log put on a timeline.
type result struct {
	messages, notes, problems []string
	err, findings             error
}

func (r *result) Flush() error { return nil }

func (r *result) Event(e *timeline.Event) {
	switch e.Kind {
	case timeline.Decoded:
		r.messages = append(r.messages, fmt.Sprintf("%.6f %s %v %v", e.Time.Seconds(), e.Link.Name(), e.Direction, e.Message))
	case timeline.Note:
		r.notes = append(r.notes, e.Text)
	case timeline.Damage:
		r.problems = append(r.problems, fmt.Sprintf("line %d: damage", e.Line))
	}
}

func decode(tb testing.TB, dict, log string) *result {
	tb.Helper()
	r := &result{}
	opts := timeline.Options{Report: func(problem string) { r.problems = append(r.problems, problem) }}
	if dict != "" {
		var err error
		if opts.Dictionary, err = parse.Parse([]byte(dict)); err != nil {
			tb.Fatal(err)
		}
	}
	t := timeline.New(opts, r)
	r.err = errors.Join(t.Read(Format, strings.NewReader(log)), t.Close())
	r.findings = t.Findings()
	return r
}

func (r *result) mustBeClean(t *testing.T) *result {
	t.Helper()
	if r.err != nil || r.findings != nil || r.problems != nil {
		t.Fatal(r.err, r.findings, r.problems)
	}
	return r
}

func same(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n%s\nwant:\n%s", what, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// frames cuts a stream into lines of candump -l, without their stamps.
func frames(bus string, id int, stream []byte) (lines []string) {
	for data := range slices.Chunk(stream, 8) {
		lines = append(lines, fmt.Sprintf("%s %03X#%X", bus, id, data))
	}
	return lines
}

// stamped gives line n the time of n seconds.
func stamped(lines ...[]string) string {
	var log strings.Builder
	for i, line := range slices.Concat(lines...) {
		fmt.Fprintf(&log, "(%d.000000) %s\n", i+1, line)
	}
	return log.String()
}

func ping(seq uint8, data string) []byte {
	return wire.AppendBlock(nil, seq, wire.AppendBytes([]byte{2}, []byte(data)))
}

func pong(seq uint8, data string) []byte {
	return wire.AppendBlock(nil, seq, wire.AppendBytes([]byte{3}, []byte(data)))
}

func TestNodesAndDirectionsAreKeptApart(t *testing.T) {
	a, b := frames("can0", 0x108, ping(0, "first")), frames("can0", 0x10a, ping(0, "second"))
	c, d := frames("can1", 0x108, ping(0, "third")), frames("can0", 0x109, pong(1, "fourth"))
	r := decode(t, board, stamped(a[:1], b[:1], c[:1], d[:1], d[1:], c[1:], b[1:], a[1:])).mustBeClean(t)
	same(t, "messages", r.messages,
		"5.000000 can0:108 from_mcu pong data=b'fourth'",
		"6.000000 can1:108 to_mcu ping data=b'third'",
		"7.000000 can0:10a to_mcu ping data=b'second'",
		"8.000000 can0:108 to_mcu ping data=b'first'")
}

func download(dict string) (stream []byte) {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write([]byte(dict)) // a buffer takes all
	_ = w.Close()
	offset := 0
	for _, piece := range append(slices.Collect(slices.Chunk(packed.Bytes(), 40)), nil) {
		stream = wire.AppendBlock(stream, 0, wire.AppendBytes(wire.AppendInt([]byte{0}, uint32(offset)), piece))
		offset += len(piece)
	}
	return stream
}

func TestEachNodeHasItsOwnDictionaryAndUUID(t *testing.T) {
	other := strings.Replace(board, "ping", "poke", 1)
	r := decode(t, "", stamped(
		[]string{"can0 3F0#00", "can0 3F1#200E0D81E4210C01", "can0 3F0#010E0D81E4210C04", "can0 3F1#21AABBCCDDEEFF05"},
		frames("can0", 0x109, download(board)), frames("can0", 0x10b, download(other)),
		frames("can0", 0x108, ping(0, "a")), frames("can0", 0x10a, ping(0, "b")),
		[]string{"can0 3F0#0111223344556604"}, frames("can0", 0x109, download(other)), frames("can0", 0x108, ping(0, "c")),
	)).mustBeClean(t)
	var commands []string
	for _, message := range r.messages {
		if strings.Contains(message, "to_mcu") {
			commands = append(commands, strings.SplitN(message, " ", 2)[1])
		}
	}
	same(t, "commands", commands,
		"can0:108/0e0d81e4210c to_mcu ping data=b'a'",
		"can0:10a/aabbccddeeff to_mcu poke data=b'b'",
		"can0:108/112233445566 to_mcu poke data=b'c'")
	same(t, "notes", r.notes[:2], "can0: the host asks for nodes that have no id", "can0: 0e0d81e4210c has no node id")
}

// The first block's data looks like the starts and ends of blocks.
func TestALogMayBeginAndEndAtAnyByte(t *testing.T) {
	first, last := ping(0, "\x7e\x40\x10\x7e\x08\x11 and some more"), ping(2, "cut off")
	for cut := 1; cut < len(first); cut++ {
		stream := slices.Concat(first[cut:], ping(1, "whole"), last[:cut%len(last)])
		r := decode(t, board, stamped(frames("can0", 0x108, stream))).mustBeClean(t)
		line := (len(first) - cut + len(ping(1, "whole")) + 7) / 8
		same(t, fmt.Sprint("from byte ", cut), r.messages, fmt.Sprintf("%d.000000 can0:108 to_mcu ping data=b'whole'", line))
	}
}

func TestDamageIsAFinding(t *testing.T) {
	bad, good := ping(0, "x"), ping(1, "y")
	bad[4]++
	for want, log := range map[string]string{
		"line 1: can0:108: damage: the first 8 bytes":  stamped(frames("can0", 0x108, slices.Concat(bad, good))),
		"line 1: can0:108: damage: the first 80 bytes": stamped(frames("can0", 0x108, slices.Concat(make([]byte, 80), good))),
		"line 2: can0:108: damage: the first 72 bytes": stamped(frames("can0", 0x108, good), frames("can0", 0x109, make([]byte, 72))),
		"line 2: damage": stamped([]string{"can0 3F0#010E0D81E4210C04"}, frames("can0", 0x108, slices.Concat(bad[2:], good))),
		`line 2: skipped "(2.000000) can0 108#0"`: stamped(frames("can0", 0x108, good), []string{"can0 108#0"}),
	} {
		r := decode(t, board, log)
		if r.err != nil || r.findings == nil || len(r.messages) != 1 || len(r.problems) != 1 || !strings.HasPrefix(r.problems[0], want) {
			t.Errorf("got %+v, want %s", r, want)
		}
	}
}

func TestAllElseOnTheBusIsNoted(t *testing.T) {
	r := decode(t, board, `pi@printer:~ $ candump -tz -Ddex can0,#FFFFFFFF
 (000.001000)  can0  TX - -  108   [8]  08 10 01 00 28 5E 9F 7E
 (000.002000)  can0  RX - -  20000004   [8]  00 20 00 00 00 00 80 00   ERRORFRAME
	controller-problem{tx-error-passive}
	error-counter-tx-rx{{128}{0}}
 (000.001900)  can0  RX - -  181   [2]  01 02
 (000.003000)  can0  RX - -  701   [1]  05
 (000.004000)  can0  RX - -  00000108   [1]  05
 (000.005000)  can0  RX - -  108   [1]  remote request
 (000.006000)  can0  TX - -  3F0   [7]  02 0E 0D 81 E4 21 0C

DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)
`).mustBeClean(t)
	same(t, "messages", r.messages, "0.001000 can0:108 to_mcu identify offset=0 count=40")
	same(t, "notes", r.notes,
		"before the first frame: pi@printer:~ $ candump -tz -Ddex can0,#FFFFFFFF",
		"can0: error frame 20000004#0020000000008000: controller problem, passive after transmit errors, "+
			"error counts 128 sending and 0 receiving",
		"time goes back by 100µs: the adapter or its driver may be reordering frames",
		"can0: the host asks 0e0d81e4210c to enter its bootloader",
		"candump missed frames: DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)",
		"can0: id 181 has no block of Klipper's in its 2 bytes, which are not shown",
		"frames of other devices, which are not shown: 3")
}

func TestStampsThatAreGapsAreAddedUp(t *testing.T) {
	var log strings.Builder
	for i := range uint8(20) {
		fmt.Fprintf(&log, "(000.%06d) can0 108#%X\n", []int{100, 9900}[i%2], ping(i, "x"))
	}
	r := decode(t, board, log.String()).mustBeClean(t)
	same(t, "the last message", r.messages[19:], "0.100000 can0:108 to_mcu ping data=b'x'")
}

func TestALogThatCannotBeUsedSaysWhy(t *testing.T) {
	var buses, nodes []string
	for i := range maxNodes + 1 {
		buses = append(buses, fmt.Sprintf("can%d 701#05", i))
		nodes = append(nodes, fmt.Sprintf("can0 3F0#01%012X04", i))
	}
	for log, want := range map[string]string{
		"": "there is no frame in it",
		stamped([]string{"can0 181#0102", "can0 701#05"}): "none of its 2 frames .* candump -tz",
		stamped(frames("can0", 0x108, ping(0, "x"))):      "can0:108: .*--dict",
		stamped(buses): "line 33: the number of interfaces is over the limit of 32",
		stamped(nodes): "line 257: the number of nodes is over the limit of 256",
	} {
		if err := decode(t, "", log).err; !regexp.MustCompile(want).MatchString(fmt.Sprint(err)) {
			t.Errorf("%.60q gave %v, want %s", log, err, want)
		}
	}
}

func FuzzLog(f *testing.F) {
	f.Add(stamped([]string{"can0 3F0#010E0D81E4210C04"}, frames("can0", 0x108, ping(0, "ping")), frames("can1", 0x10b, pong(1, "x"))))
	f.Add(" (2026-01-31 10:00:00.5)  can0  RX - -  20000004   [8]  00 20 00 00 00 00 80 00   ERRORFRAME\n can0 109 [2] 10`05")
	f.Fuzz(func(t *testing.T, log string) {
		r := decode(t, board, log)
		if r.problems != nil && r.findings == nil {
			t.Fatalf("%q is no finding", r.problems)
		}
		if log == strings.ToValidUTF8(log, "") && !strings.ContainsAny(log, "\r\x00") {
			same(t, "with CRLF", decode(t, board, strings.ReplaceAll(log, "\n", "\r\n")).messages, r.messages...)
		}
	})
}

func BenchmarkLog(b *testing.B) {
	var stream []byte
	for i := range 20000 {
		stream = append(stream, ping(uint8(i), "some twenty bytes of it")...)
	}
	log := guideForm(traffic{0x108: stream})
	b.SetBytes(int64(len(log)))
	b.ReportAllocs()
	for b.Loop() {
		decode(b, board, log)
	}
}

func TestAColourMayEndAnyLine(t *testing.T) {
	r := decode(t, board, "\x1b[1;31m (0.001)  can0  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\x1b[0m\n"+
		"\tbus-off\x1b[0m\n\tcontroller-problem{tx-error-passive}\x1b[m\x1b[K\n\x1b[0m\n").mustBeClean(t)
	same(t, "notes", r.notes, "can0: error frame 20000040#0000000000000000: bus off")
}
