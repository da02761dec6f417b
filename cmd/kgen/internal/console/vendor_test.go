package console

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/examples/firmware-sdk/dryer"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// connectDryer starts the firmware of the vendor's example, which loses its first answer to get_climate.
func connectDryer(t *testing.T) (*mcu.Conn, meanings.File) {
	t.Helper()
	const example = "../../../../examples/firmware-sdk/"
	file, err := meanings.Load(example + "kgen.yaml")
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(example + "firmware/dryer-1.1.dict")
	if err != nil {
		t.Fatal(err)
	}
	dict, err := parse.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	board, conn := connect(t, sim.Config{Dictionary: dict})
	asked := 0
	if err := sim.Handle(board, func(q dryer.GetClimate) error {
		if asked++; asked == 1 {
			return nil
		}
		return board.Send(dryer.Climate{Chamber: q.Chamber, Celsius: 23.4, Humidity: 48})
	}); err != nil {
		t.Fatal(err)
	}
	return conn, file
}

func TestAVendorsMessages(t *testing.T) {
	const setUp = "allocate_oids count=1\nconfig_turntable oid=0 motor_pin=?0\nfinalize_config crc=1\n"
	const start = "turntable_start oid=0 start=0 run_ticks=0 "
	for name, tc := range map[string]struct{ script, want string }{
		"a query is repeated, and its answer explained": {"get_climate chamber=?0", "celsius=234 humidity=48  # celsius=23.4°C\n"},
		"names and quantities show their numbers":       {setUp + start + "speed=1.5rpm direction=Feed", "Eval: " + start + "speed=150 direction=1\n"},
		"a quantity keeps its fraction":                 {setUp + start + "speed={3 / 2} rpm direction=0", "speed=150 "},
		"a whole expression is a count":                 {setUp + start + "speed={1.5 * 100} direction=0", "speed=150 "},
		"a fraction with no unit is refused":            {setUp + start + "speed={3 / 2} direction=0", "write speed=1.5rpm, or the number on the wire, speed=150"},
		"HELP gives a quantity's range":                 {"HELP turntable_start", "0rpm to 655.35rpm, or on the wire 0 to 65535\n"},
		"HELP gives the names":                          {"HELP turntable_start", "Rewind, Feed, or 0 to 255\n"},
		"HELP gives the response":                       {"HELP turntable_query", "It is answered by turntable_state"},
		"HELP explains an object":                       {"HELP turntable", "A motor that turns a spool"},
		"HELP explains a constant":                      {"HELP MAX_CELSIUS", "The hottest target"},
		"HELP explains an enumeration":                  {"HELP chamber", "two compartments"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				conn, file := connectDryer(t)
				var out record
				err := Script{Out: &out, Err: &out, Meanings: file}.Run(t.Context(), conn, strings.NewReader(tc.script))
				if got := fmt.Sprint(out.String(), err); !strings.Contains(got, tc.want) {
					t.Errorf("got\n%s\nwant %q", got, tc.want)
				}
			})
		})
	}
}

func TestAVendorsNamesAndUnitsAreCompleted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, file := connectDryer(t)
		s, err := newSession(conn, file, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		for before, want := range map[string]string{
			"turntable_start direction=f": "turntable_start direction=Feed ",
			"turntable_start speed=1.5":   "turntable_start speed=1.5rpm ",
			"turntable_start speed=":      "turntable_start speed=",
		} {
			if got, _ := s.complete(before); got != want {
				t.Errorf("%q became %q, want %q", before, got, want)
			}
		}
	})
}
