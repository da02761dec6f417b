package codec_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

const board = `{"version": "v1\n", "config": {"MCU": "chip"},
	"commands": {"reset": -26, "step oid=%c add=%hi": 129, "config_stepper pin=%c invert_step=%c": 2,
		"send data=%*s rate=%u": 3, "plain pin=%c other=%c": 4, "both n=%c": 8},
	"responses": {"halt static_string_id=%hu clock=%u": 5, "level value=%c": 6, "both text=%*s": 9},
	"output": {"got %hi%% of %s\n": 7},
	"enumerations": {"pin": {"PA0": [0, 16], "pwm0": [65536, 2], "LED": 5},
		"static_string_id": {"Can't do \"x\"": 1, "bad clock=0 given": 2, "bad": 3, "two\nlines": 4, "padded ": 5}}}`

func TestTypedValuesTakeTheFirmwaresNumbers(t *testing.T) {
	b := bind(t, []byte(board))
	stepper := &codec.Declaration{Kind: codec.Command, Format: "config_stepper pin=%c invert_step=%c", Enums: "pin=pin", Types: "invert_step=%hi"}
	for _, tc := range []struct {
		d          *codec.Declaration
		args       []codec.Arg
		want, text string
	}{
		{&codec.Declaration{Kind: codec.Command, Format: "reset"}, nil, "66", "reset"},
		{&codec.Declaration{Kind: codec.Command, Format: "step oid=%c add=%hi"}, []codec.Arg{{Int: 255}, {Int: 0xffff8000}}, "8101817ffe8000", "step oid=255 add=-32768"},
		{stepper, []codec.Arg{{Name: "pwm1"}, {Int: 0xffffffff}}, "028480017f", "config_stepper pin=pwm1 invert_step=-1"},
		{stepper, []codec.Arg{{Name: "?300"}, {Int: 1}}, "02822c01", "config_stepper pin=?300 invert_step=1"},
		{&codec.Declaration{Kind: codec.Command, Format: "send data=%*s rate=%u"}, []codec.Arg{{Bytes: []byte{0xff, 0}}, {Int: 1}}, "0302ff0001", `send data=b'\xff\x00' rate=1`},
		{&codec.Declaration{Kind: codec.Command, Format: "plain pin=%c other=%c", Enums: "other=x"}, []codec.Arg{{Int: 5}, {Name: "?7"}}, "040507", "plain pin=5 other=?7"},
		{&codec.Declaration{Kind: codec.Output, Format: "got %hi%% of %s\n"}, []codec.Arg{{Int: 0xffffffff}, {Bytes: []byte("'")}}, "077f0127", `#output got -1% of b"'"\n`},
	} {
		encoded, err := b.AppendArgs(nil, tc.d, tc.args...)
		if got := hex.EncodeToString(encoded); err != nil || got != tc.want {
			t.Errorf("%s encodes as %s, %v; want %s", tc.text, got, err, tc.want)
		}
		back := make([]codec.Arg, len(tc.args))
		if n, err := b.DecodeArgs(append(encoded, 0), tc.d, back); err != nil || n != len(encoded) || tc.d.Text(back...) != tc.text {
			t.Errorf("%s decodes as %s, in %d bytes: %v", tc.want, tc.d.Text(back...), n, err)
		}
		for cut := range encoded {
			if _, err := b.DecodeArgs(encoded[:cut], tc.d, back); !errors.Is(err, wire.ErrTruncated) {
				t.Errorf("%d bytes of %s gave %v", cut, tc.want, err)
			}
		}
	}
}

func TestPlainIntegersAreCheckedBothWays(t *testing.T) {
	b := bind(t, []byte(board))
	step := &codec.Declaration{Kind: codec.Command, Format: "step oid=%c add=%hi"}
	if got, err := b.AppendID([]byte{9}, step); err != nil || hex.EncodeToString(wire.AppendInts(got, 1, 0xfffffffe)) != "098101017e" {
		t.Errorf("got %x, %v", got, err)
	}
	for encoded, want := range map[string]string{
		"8101817f81ff7f":     "255 32767 <nil>",
		"8101820000":         "step: oid=256 does not fit",
		"81017f00":           "step: oid=4294967295 does not fit",
		"810100828000":       "step: add=32768 does not fit",
		"810100fdff7f":       "step: add=-32769 does not fit",
		"81010081":           "add: value is cut off",
		"810100808080808000": "longer than 5 bytes",
		"66":                 "step has id 129, not -26",
		"":                   "cut off",
	} {
		src, _ := hex.DecodeString(encoded)
		args := make([]codec.Arg, 2)
		_, err := b.DecodeArgs(src, step, args)
		if got := fmt.Sprint(args[0].Int, args[1].Int, err); !strings.Contains(got, want) {
			t.Errorf("%s gave %s, want %s", encoded, got, want)
		}
		if again := b.DecodeError(src, step); err != nil && again.Error() != err.Error() {
			t.Errorf("%s: DecodeError says %v, not %v", encoded, again, err)
		}
	}
}

func TestRefusalsAppendNothing(t *testing.T) {
	b := bind(t, []byte(board))
	named := &codec.Declaration{Kind: codec.Command, Format: "plain pin=%c other=%c", Enums: "pin=pin other=x"}
	for _, tc := range []struct {
		b    *codec.Binding
		d    *codec.Declaration
		args []codec.Arg
		want string
	}{
		{b, named, []codec.Arg{{Name: "PA16"}, {}}, `unknown pin "PA16"; did you mean "PA1" or "PA10"`},
		{b, named, []codec.Arg{{}, {}}, "pin is not set"},
		{b, named, []codec.Arg{{Name: "?4294967296"}, {}}, "unknown pin"},
		{b, named, []codec.Arg{{Name: "LED"}, {Name: "on"}}, "no names for it"},
		{b, named, nil, "2 parameters, not 0"},
		{nil, named, nil, "no binding"},
		{b, &codec.Declaration{Kind: codec.Command, Format: "send data=%*s rate=%u"}, []codec.Arg{{Bytes: make([]byte, 57)}, {}}, "too long, at 60 bytes"},
		{b, &codec.Declaration{Kind: codec.Command, Format: "send data=%*s rate=%u"}, []codec.Arg{{Bytes: make([]byte, 257)}, {}}, "too long"},
		{b, &codec.Declaration{Kind: codec.Command, Format: "level value=%c"}, nil, `level is absent from firmware v1\n (chip)`},
		{b, &codec.Declaration{Kind: codec.Command, Format: "step oid=%c"}, nil, "add was added\n  SDK:      step oid=%c\n  firmware: step oid=%c add=%hi\n"},
		{b, &codec.Declaration{Kind: codec.Command, Format: "reset", Types: "x=%c"}, nil, "invalid declaration"},
	} {
		if got, err := tc.b.AppendArgs([]byte{9}, tc.d, tc.args...); !slices.Equal(got, []byte{9}) || !strings.Contains(fmt.Sprint(err), tc.want) {
			t.Errorf("got %x, %v; want %s", got, err, tc.want)
		}
	}
}

func TestCompatibilityRule(t *testing.T) {
	const c, r = codec.Command, codec.Response
	for _, tc := range []struct {
		kind                  parse.Kind
		host, types, firmware string
		want                  []codec.Change
	}{
		{c, "m a=%c b=%s", "", "m a=%c b=%.*s", nil},
		{c, "m a=%c", "", "m a=%hi", nil},
		{r, "m a=%c", "", "m a=%hi", []codec.Change{codec.ParamRetyped}},
		{c, "m a=%u", "", "m a=%hu", []codec.Change{codec.ParamRetyped}},
		{r, "m a=%u", "", "m a=%hu", nil},
		{c, "m a=%hi", "", "m a=%u", []codec.Change{codec.ParamRetyped}},
		{r, "m a=%i", "", "m a=%u", []codec.Change{codec.ParamRetyped}},
		{c, "m a=%c", "", "m a=%*s", []codec.Change{codec.ParamRetyped}},
		{c, "m pin=%u", "", "m pin=%c", nil},
		{c, "m pin=%*s", "", "m pin=%c", []codec.Change{codec.ParamRetyped}},
		{c, "m a=%c", "a=%i", "m a=%c", nil},
		{c, "m a=%c", "a=%i", "m a=%hu", []codec.Change{codec.ParamRetyped}},
		{c, "config_stepper invert_step=%hi", "", "config_stepper invert_step=%c", nil},
		{c, "m a=%c b=%c", "", "m b=%c a=%c", []codec.Change{codec.ParamsReordered}},
		{c, "m a=%c b=%c", "", "m a=%c z=%c", []codec.Change{codec.ParamRenamed}},
		{c, "m a=%c b=%c", "", "m b=%c z=%u", []codec.Change{codec.ParamRemoved, codec.ParamAdded}},
	} {
		section := map[parse.Kind]string{c: `"commands"`, r: `"commands": {}, "responses"`}[tc.kind]
		b := bind(t, fmt.Appendf(nil, `{%s: {%q: 1}, "enumerations": {"pin": {}}}`, section, tc.firmware))
		d := &codec.Declaration{Kind: tc.kind, Format: tc.host, Types: tc.types}
		diffs, err := d.Compare(b.Dictionary().ByID(1))
		var got []codec.Change
		for _, diff := range diffs {
			got = append(got, diff.Change)
		}
		if _, refused := b.Resolve(d); err != nil || !slices.Equal(got, tc.want) || (refused != nil) != (got != nil) {
			t.Errorf("%v %s against %s: got %v, %v, and Resolve %v", tc.kind, tc.host, tc.firmware, diffs, err, refused)
		}
	}
}

func TestOneDeclarationServesManyBindingsAtOnce(t *testing.T) {
	declarations := make([]codec.Declaration, 50)
	for i := range declarations {
		declarations[i].Kind, declarations[i].Format = codec.Command, "reset"
	}
	var wg sync.WaitGroup
	for id := range 4 {
		b := bind(t, fmt.Appendf(nil, `{"commands": {"reset": %d}}`, id))
		for range 2 {
			wg.Go(func() {
				for i := range declarations {
					if got, err := b.AppendID(nil, &declarations[i]); err != nil || got[0] != byte(id) {
						t.Errorf("got %x, %v; want id %d", got, err, id)
					}
					if b.SkipID([]byte{byte(id)}, &declarations[i]) != 1 || b.SkipID([]byte{byte(id ^ 1)}, &declarations[i]) >= 0 {
						t.Errorf("the binding with id %d takes another's", id)
					}
				}
			})
		}
	}
	wg.Wait()
}

func TestKnownQueriesFollowTheDictionary(t *testing.T) {
	b := bind(t, []byte(`{"commands": {"query_old_status": 1, "query_new_status": 2, "tmcuart_send": 3, "get_clock": 4, "other": 5},
		"responses": {"old_status": 6, "sensor_bulk_status": 7, "tmcuart_response": 8}}`))
	for command, want := range map[string]string{
		"query_old_status": "old_status true false", "query_new_status": "sensor_bulk_status true false",
		"tmcuart_send": "tmcuart_response false true", "get_clock": "", "other": "", "query_absent_status": "",
	} {
		got := ""
		if q, ok := codec.KnownQuery(b.Dictionary(), command); ok {
			got = fmt.Sprintf("%s %v %v", q.Response.Name(), q.Repeatable, q.Late)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", command, got, want)
		}
	}
}

func TestRequiringNilIsAnError(t *testing.T) {
	if err := new(codec.Binding).Require(nil); err == nil || !strings.Contains(err.Error(), "is nil") {
		t.Errorf("got %v", err)
	}
}

func TestNoBindingIsAnErrorWhetherOrNotADeclarationWasUsed(t *testing.T) {
	dict, err := parse.Parse([]byte(`{"commands": {"stop": 0}}`))
	if err != nil {
		t.Fatal(err)
	}
	d := &codec.Declaration{Kind: codec.Command, Format: "stop"}
	for range 2 {
		for _, b := range []*codec.Binding{nil, {}} {
			if out, err := b.AppendID(nil, d); err == nil || b.SkipID([]byte{0}, d) >= 0 || b.SkipID([]byte{0xff}, d) >= 0 {
				t.Errorf("with no binding, stop is %x, %v", out, err)
			}
		}
		if out, err := codec.Bind(dict).AppendID(nil, d); err != nil || string(out) != "\x00" {
			t.Errorf("stop is %x, %v", out, err)
		}
	}
}
