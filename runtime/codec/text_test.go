package codec_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

func TestTextIsReadAsPrintedAndAsTyped(t *testing.T) {
	b := bind(t, []byte(board))
	for _, tc := range []struct {
		encoded string
		texts   []string // the first is what is printed
	}{
		{"81010a7f", []string{"step oid=10 add=-1", " step\tadd=0xffffffff  oid=010 \r\n"}},
		{"02057f", []string{"config_stepper pin=PA5 invert_step=4294967295", "config_stepper pin=LED invert_step=-1", "config_stepper pin=?5 invert_step=-1"}},
		{"0306275c22090a7f00", []string{`send data=b'\'\\"\t\n\x7f' rate=0`, "send data=275c22090A7f rate=0"}},
		{"0303272078" + "00", []string{`send data=b"' x" rate=0`}},
		{"030000", []string{"send data=b'' rate=0", "send data= rate=0"}},
		{"050107", []string{`halt static_string_id=Can't do "x" clock=7`, `halt clock=7 static_string_id="Can't do \"x\""`}},
		{"050207", []string{"halt static_string_id=bad clock=0 given clock=7"}},
		{"050300", []string{"halt static_string_id=bad clock=0", "halt static_string_id='bad'  clock=0"}},
		{"050400", []string{`halt static_string_id=two\nlines clock=0`}},
		{"050500", []string{"halt static_string_id=padded  clock=0"}},
		{"05876800", []string{"halt static_string_id=?1000 clock=0"}},
		{"090161", []string{"both text=b'a'"}},
	} {
		encoded, _ := hex.DecodeString(tc.encoded)
		var u codec.Untyped
		if _, err := u.Decode(encoded, b); err != nil || u.String() != tc.texts[0] {
			t.Errorf("%s prints as %v, %v; want %s", tc.encoded, u, err, tc.texts[0])
		}
		for _, text := range tc.texts {
			u, err := b.Parse(text)
			if got, _ := u.Append(nil, b); err != nil || hex.EncodeToString(got) != tc.encoded {
				t.Errorf("%q encodes as %x, %v; want %s", text, got, err, tc.encoded)
			}
		}
	}
}

func TestTextErrorsSayWhatWasExpected(t *testing.T) {
	b := bind(t, []byte(board))
	for text, want := range map[string]string{
		"":                           "empty line",
		"#output got 1":              "output line",
		"stpe":                       `did you mean "step"`,
		"step oid=1":                 "add is missing; expected step oid=%c add=%hi",
		"step oid=1 oid=2":           "given twice",
		"step oid=1 sub=2":           `unknown parameter "sub"`,
		"step oid":                   "name=value",
		"step oid=1.5 add=0":         "not a 32-bit integer",
		"step oid=4294967296 add=0":  "not a 32-bit integer",
		"send data=abc rate=0":       "hex digits",
		"send data=b'a rate=0":       "closing quote is missing",
		"send data=b'a'b rate=0":     "follows the closing quote",
		`send data=b'\u00e9' rate=0`: "invalid escape",
		"plain pin=PB1 other=0":      `unknown pin "PB1"; did you mean "PA1"`,
	} {
		if _, err := b.Parse(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %v, want %s", text, err, want)
		}
	}
}

func TestUntypedMovesBetweenFirmwaresByName(t *testing.T) {
	u, err := bind(t, []byte(board)).Parse("plain pin=PA5 other=1")
	if err != nil {
		t.Fatal(err)
	}
	other := bind(t, []byte(`{"commands": {"plain pin=%u other=%c": 20, "step": 4}, "enumerations": {"pin": {"PA0": [32, 8]}}}`))
	if got, err := u.Append(nil, other); err != nil || hex.EncodeToString(got) != "142501" {
		t.Errorf("got %x, %v", got, err)
	}
	if u.Message, err = parse.Format(parse.Command, "plain pin=%c other=%c"); err != nil { // it has no enumeration
		t.Fatal(err)
	}
	if got, err := u.Append(nil, other); err != nil || hex.EncodeToString(got) != "142501" {
		t.Errorf("with a bare format, got %x, %v", got, err)
	}
	if _, err := u.Decode([]byte{21}, other); !errors.Is(err, codec.ErrUnknownID) {
		t.Errorf("an unknown id gave %v", err)
	}
}

// FuzzText checks that whatever decodes or parses prints as one line that reads
// back to the same message.
func FuzzText(f *testing.F) {
	b := bind(f, []byte(board))
	for _, seed := range []string{"\x03\x02'\"\x00", "\x05\x02\x07", "halt clock=1 static_string_id=bad", `send data=b'\x00' rate=0x10`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		u, err := b.Parse(string(input))
		if err == nil {
			if input, err = u.Append(nil, b); err != nil {
				return // too long
			}
		}
		if _, err := u.Decode(input, b); err != nil {
			return
		}
		if strings.ContainsAny(u.String(), "\r\n") {
			t.Fatalf("%q is not one line", u)
		}
		if _, err := u.Append(nil, b); err == nil && u.Message.Kind != codec.Output {
			checkTextRoundTrip(t, b, u.String())
		}
	})
}
