package host

import (
	"encoding/hex"
	"errors"
	"reflect"
	"testing"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"

	"example.com/host/hostile"
	"example.com/host/quirks"
)

func TestMessagesHaveTheirBytesAndText(t *testing.T) {
	b := codec.Bind(dictionary(t, "quirks.json"))
	for _, tt := range []struct {
		message     codec.Message
		bytes, text string
	}{
		{quirks.Reset{}, "66", "reset"},
		{quirks.QueueStep{OID: quirks.Stepper(mcu.ObjectOf(7)), Interval: 7458, Count: 10, Add: -33}, "810107ba220aff5f", "queue_step oid=7 interval=7458 count=10 add=-33"},
		{
			quirks.ConfigStepper{OID: quirks.Stepper(mcu.ObjectOf(0)), StepPin: "gpiochip1/gpio127", DirPin: quirks.PinP0_17, InvertStep: -1},
			"060084807f117f", "config_stepper oid=0 step_pin=gpiochip1/gpio127 dir_pin=P0.17 invert_step=-1",
		},
		{quirks.SetOffset{Offset: -2}, "0a7e", "set_offset offset=-2"},
		{quirks.SPISend{OID: quirks.SPI(mcu.ObjectOf(1)), Data: []byte{0xff, 0xc3, 0}}, "090103ffc300", `spi_send oid=1 data=b'\xff\xc3\x00'`},
		{quirks.Levelboard{Arg0: -1, Len: 2, Error: 3, Close: 4, MaxDist: 5}, "087f02030405", "Levelboard arg[0]=-1 len=2 error=3 close=4 maxDist=5"},
		{quirks.Starting{}, "18", "starting"},
		{quirks.Shutdown{StaticStringID: "Timer too close"}, "1b0003", "shutdown clock=0 static_string_id=Timer too close"},
		{quirks.Shutdown{StaticStringID: "?9"}, "1b0009", "shutdown clock=0 static_string_id=?9"},
		{quirks.OutputAllocMaxUsedMax{AllocMax: 1, UsedMax: 2}, "1e0102", "#output allocMax=1 usedMax=2"},
		{quirks.OutputError100{Arg0: []byte("x")}, "1f0178", "#output Error: b'x' (100%)"},
	} {
		encoded := must(tt.message.Append(nil, b))
		if got := hex.EncodeToString(encoded); got != tt.bytes || tt.message.String() != tt.text {
			t.Errorf("%v is %s; want %s as %s", tt.message, got, tt.text, tt.bytes)
		}
		if back, n, err := quirks.Decode(append(encoded, 1), b); n != len(encoded) || !reflect.DeepEqual(back, tt.message) {
			t.Errorf("%s decodes to %#v, %d, %v", tt.bytes, back, n, err)
		}
		for n := range encoded {
			if m, _, err := quirks.Decode(encoded[:n], b); err == nil {
				t.Errorf("%d bytes of %s decode to %v", n, tt.bytes, m)
			}
		}
	}
}

func TestAValueThatDoesNotFitIsNotTruncated(t *testing.T) {
	level := quirks.Level{OID: 9}
	_, err := level.Decode([]byte{26, 1, 0x82, 0x00}, codec.Bind(dictionary(t, "quirks.json"))) // value=256
	if !errors.As(err, new(*codec.RangeError)) || level != (quirks.Level{OID: 9}) {
		t.Errorf("got %v, %v", level, err)
	}
}

func TestEveryHostileMessageBindsAndComesBackAsItself(t *testing.T) {
	dict := dictionary(t, "hostile.json")
	b := codec.Bind(dict)
	if len(hostile.Messages()) != len(dict.Messages) {
		t.Fatalf("%d types for %d messages", len(hostile.Messages()), len(dict.Messages))
	}
	for _, m := range hostile.Messages() {
		firmware := must(b.Resolve(m.Declaration()))
		zeros := append(wire.AppendInt(nil, uint32(firmware.ID)), make([]byte, len(firmware.Params))...)
		if back, _, err := hostile.Decode(zeros, b); reflect.TypeOf(back) != reflect.TypeOf(m) {
			t.Errorf("%T decodes as %T, %v", m, back, err)
		}
	}
}

func TestAQueryPutsSeveralBuffersOneAfterAnotherInBuf(t *testing.T) {
	simulator, conn := connect(t, dictionary(t, "quirks.json"))
	want := quirks.Pair{OID: mcu.ObjectOf(3), First: []byte("ab"), Middle: 300, Second: []byte("c"), Third: []byte("def")}
	check(t, sim.Handle(simulator, func(quirks.ReadPair) error { return simulator.Send(want) }))
	board := must(quirks.Bind(conn))

	roomy := make([]byte, 4, 16)
	for _, buf := range [][]byte{nil, make([]byte, 3), roomy} {
		got := must(board.ReadPair(t.Context(), quirks.ReadPair{OID: mcu.ObjectOf(3)}, buf))
		got.First = append(got.First, 'X')[:2] // must not overwrite the next
		if !reflect.DeepEqual(got, want) {
			t.Errorf("with room for %d: got %v", cap(buf), got)
		}
	}
	if string(roomy[:6]) != "abcdef" {
		t.Errorf("buf holds %q", roomy[:6])
	}
}

func TestHandlersGetOutputLinesAndOnlyTheirOIDs(t *testing.T) {
	simulator, conn := connect(t, dictionary(t, "quirks.json"))
	board := must(quirks.Bind(conn))
	levels, lines := make(chan quirks.Level, 2), make(chan uint32, 1)
	defer must(board.OnLevel(func(l quirks.Level, _ mcu.Meta) { levels <- l }, 300))()
	defer must(board.OnOutputAllocMaxUsedMax(func(o quirks.OutputAllocMaxUsedMax, _ mcu.Meta) { lines <- o.UsedMax }))()

	check(t, simulator.Send(quirks.Level{OID: 44, Value: 1})) // 300 in eight bits
	check(t, simulator.Send(quirks.Level{OID: 300, Value: 2}))
	check(t, simulator.Send(quirks.OutputAllocMaxUsedMax{UsedMax: 6}))
	if level, used := <-levels, <-lines; level.Value != 2 || used != 6 {
		t.Errorf("got %v and %d", level, used)
	}
}

func TestConstantsAreTypedAndAbsentIsNotZero(t *testing.T) {
	_, conn := connect(t, dictionary(t, "quirks.json"))
	c := must(quirks.Bind(conn)).Constants()
	chip, _ := c.MCU()
	delay, _ := c.StepDelay()
	volts, _ := c.VoltsPerCount()
	if idle, ok := c.Idle(); chip != "2040" || delay != -1 || volts != 0.25 || idle != 0 || !ok {
		t.Errorf("got %q, %d, %g, %d, %t", chip, delay, volts, idle, ok)
	}
	_, conn = connect(t, sim.DefaultDictionary())
	if _, ok := must(quirks.Bind(conn)).Constants().Idle(); ok {
		t.Error("another firmware has the constant")
	}
}
