package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A record is a writer that is safe to read while a console writes to it.
type record struct {
	mu   sync.Mutex
	text strings.Builder
}

func (r *record) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.text.Write(p)
}

func (r *record) String() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.text.String()
}

func connect(t *testing.T, cfg sim.Config) (*sim.MCU, *mcu.Conn) {
	t.Helper()
	board := sim.Start(t, cfg)
	conn, err := mcu.Open(t.Context(), board.Connect())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return board, conn
}

// play runs a script on the simulator, and returns its output with any number that
// comes from a clock as N.
func play(t *testing.T, script string) (out string, err error) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		_, conn := connect(t, sim.Config{})
		var r record
		err = Script{Out: &r, Err: &r, Wait: time.Second}.Run(t.Context(), conn, strings.NewReader(script))
		out = regexp.MustCompile(`clock=\d+`).ReplaceAllString(r.String(), "clock=N")
	})
	return out, err
}

const configure = "allocate_oids count=2\n" +
	"config_endstop oid=0 pin=PA0 pull_up=1\nconfig_digital_out oid=1 pin=PA1 value=0 default_value=0 max_duration=0\n" +
	"finalize_config crc=7\n"

func TestScript(t *testing.T) {
	for name, tc := range map[string]struct{ script, want, err string }{
		"only the user's own queries are shown": {
			script: "get_clock\n" + configure + "get_config",
			want:   "000.000: clock clock=N\n000.000: config is_config=1 crc=7 is_shutdown=0 move_count=1024\n",
		},
		"comments and braces, but not in a buffer": {
			script: "# note\n\n  debug_ping data=b'#{\\'}' # note\r\n",
			want:   `000.000: pong data=b"#{'}"` + "\n",
		},
		"variables": {
			script: "SET n 1.5\nset m {n * 4}\nSET p PA5\nset_digital_out pin={p} value={m - 5}",
			want:   "Eval: set_digital_out pin=PA5 value=1\n",
		},
		"a buffer takes a variable as it was written": {
			script: "SET d c0\nSET e 0010\ndebug_ping data={d}{e}",
			want:   "Eval: debug_ping data=b'\\xc0\\x00\\x10'\n000.000: pong data=b'\\xc0\\x00\\x10'\n",
		},
		"DELAY holds the commands behind it, and the end waits for them": {
			script: "DELAY {clock + freq * 2.0002} debug_ping data=01\nget_clock",
			want:   "002.000: pong data=b'\\x01'\n002.000: clock clock=N\n",
		},
		"FLOOD": {
			script: "FLOOD 3 .5 debug_ping data=",
			want:   "000.200: pong data=b''\n000.700: pong data=b''\n001.200: pong data=b''\n",
		},
		"SUPPRESS and SHOW": {
			script: "SUPPRESS pong\ndebug_ping data=01\nSHOW pong\ndebug_ping data=02",
			want:   "000.000: pong data=b'\\x02'\n",
		},
		"SUPPRESS of one oid": {
			script: configure + "SUPPRESS endstop_state 1\nendstop_query_state oid=0\nSUPPRESS endstop_state 0\nendstop_query_state oid=0",
			want:   "000.000: endstop_state oid=0 homing=0 next_clock=N pin_value=1\n",
		},
		"DUMP": {
			script: "debug_write order=2 addr=0x20 val=0x41424344\nDUMP 0x20 20\nDUMP 0x21 3\ndebug_read order=0 addr=0x20",
			want: "00000020  41424344 00000000 00000000 00000000\n00000030  00000000\n" +
				"00000021  43 42 41                                          |CBA|\n000.000: debug_result val=68\n",
		},
		"HELP from the dictionary": {
			script: "HELP debug_ping",
			want: "command debug_ping data=%*s\nAsks the MCU to send some bytes back. It also runs in a shutdown.\n" +
				"  data  bytes, as hex (c0ffee) or b'text\\x00'\n        Any bytes.\nIt is answered by pong data=%*s\n",
		},
		"HELP says what the numbers of a parameter stand for": {
			script: "HELP set_digital_out_pwm_cycle",
			want: "command set_digital_out_pwm_cycle oid=%c cycle_ticks=%u\n" +
				"Sets the period with which a digital output is pulsed in software. The MCU shuts down if updates are\nqueued.\n" +
				"  oid          0 to 255\n               The output.\n" +
				"  cycle_ticks  0 to 4294967295\n               The period. With 0 the output is only on or off. In clock ticks.\n",
		},
		"an emergency stop waits its turn": {
			script: "DELAY {clock + freq * 1.0002} debug_ping data=\nemergency_stop",
			want:   "001.000: pong data=b''\n001.000: shutdown clock=N static_string_id=Command request\n",
		},
		"QUIT":             {script: "quit\nnonsense"},
		"ending in reset":  {script: "reset\n# done\n"},
		"going on past it": {script: "reset\nget_clock", err: "line 2: the MCU has restarted"},
		"a bad line stops it, after the earlier answers": {
			script: "debug_ping data=01\ndebug_ping\ndebug_ping data=02",
			want:   "000.000: pong data=b'\\x01'\n",
			err:    "line 2: debug_ping: parameter data is missing; expected debug_ping data=%*s",
		},
		"a shutdown is blamed on its line": {
			script: "allocate_oids count=1\nallocate_oids count=1\ndebug_ping data=",
			want:   "000.000: shutdown clock=N static_string_id=oids already allocated\n",
			err:    "line 2: the MCU is shut down: oids already allocated",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := play(t, tc.script)
			if got != tc.want {
				t.Errorf("got\n%s\nwant\n%s", got, tc.want)
			}
			if (err == nil) != (tc.err == "") || !strings.Contains(fmt.Sprint(err), tc.err) {
				t.Errorf("got error %v, want %q", err, tc.err)
			}
		})
	}
}

func TestABadLineSaysWhatWasExpected(t *testing.T) {
	for line, want := range map[string]string{
		"get_clok":                          `did you mean "get_clock"`,
		"pong data=":                        "pong is a response",
		"allocate_oids count={1":            "no closing }",
		"allocate_oids count={1e10}":        "not a 32-bit integer",
		"debug_ping data={8 + 8}":           "{8 + 8} is a number, and a buffer takes bytes in hex",
		"SET d 10\ndebug_ping data={d + 1}": "{d + 1} is a number",
		"SET x":                             "expected SET NAME VALUE",
		"SET x 1 + 2":                       "put an expression in braces",
		"SET clock 1":                       "cannot be set",
		"SET 1x 1":                          "not a name",
		"DELAY soon get_clock":              "CLOCK is soon",
		"DELAY 5":                           "expected DELAY CLOCK COMMAND",
		"FLOOD 1.5 1 get_clock":             "COUNT is 1.5",
		"FLOOD 1 -1 get_clock":              "SECONDS is -1",
		"SUPPRESS stat":                     `did you mean "stats"`,
		"SUPPRESS stats 1":                  "stats has no oid",
		"DUMP 0xffffffff 2":                 "BYTES is 2, and must be a whole number from 0 to 1",
		"DUMP 2 4 32":                       "not aligned",
		"DUMP 0 4 64":                       "must be 8, 16 or 32",
		"HELP queue_stp":                    `did you mean "queue_step"`,
	} {
		if _, err := play(t, line); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestListAndStats(t *testing.T) {
	got, err := play(t, "SET x 1.25\nLIST uptime\nSTATS")
	for _, want := range []string{"MCU commands:\n  get_uptime\nConsole", "  freq: 64000000\n  x: 1.25\n", "bytes_retransmit=0 bytes_invalid=0"} {
		if err != nil || !strings.Contains(got, want) {
			t.Errorf("got %v and\n%s\nwant %q in it", err, got, want)
		}
	}
}

func TestClockArithmeticWorksPastThirtyTwoBits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, conn := connect(t, sim.Config{Uptime: time.Hour})
		script := configure + "SET t {clock + freq * .2}\nqueue_digital_out oid=1 clock={t} on_ticks=1\n"
		if err := (Script{Out: io.Discard, Wait: time.Second}).Run(t.Context(), conn, strings.NewReader(script)); err != nil {
			t.Error(err)
		}
	})
}

func TestAShutdownAfterTheLastLineFailsTheScript(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, conn := connect(t, sim.Config{})
		time.AfterFunc(time.Second, func() { board.Shutdown("Timer too close") })
		err := Script{Out: io.Discard, Wait: 2 * time.Second}.Run(t.Context(), conn, strings.NewReader("get_clock"))
		if !errors.As(err, new(*mcu.ShutdownError)) {
			t.Error(err)
		}
	})
}

func TestASilentPipeDoesNotOutliveTheMCUOrASignal(t *testing.T) {
	for _, want := range []error{mcu.ErrRestarted, context.DeadlineExceeded} {
		synctest.Test(t, func(t *testing.T) {
			board, conn := connect(t, sim.Config{})
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if errors.Is(want, mcu.ErrRestarted) {
				time.AfterFunc(time.Second, board.Restart)
			}
			r, w := io.Pipe()
			defer func() { _ = w.Close() }()
			if err := (Script{Out: io.Discard}).Run(ctx, conn, r); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
}

func TestFileDumpNeverOverwrites(t *testing.T) {
	t.Chdir(t.TempDir())
	_, err := play(t, "debug_write order=2 addr=0 val=0x41424344\nFILEDUMP a.bin 0 3 32\nFILEDUMP a.bin 8 4")
	if got, _ := os.ReadFile("a.bin"); string(got) != "DCB" || !errors.Is(err, os.ErrExist) {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestCompletion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, conn := connect(t, sim.Config{})
		s, err := newSession(conn, meanings.File{}, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		for before, want := range map[string]string{
			"get_up":                             "get_uptime ",
			"debug_":                             "debug_",
			"deb":                                "debug_",
			"supp":                               "SUPPRESS ",
			"nothing":                            "nothing",
			"config_endstop ":                    "config_endstop oid=",
			"config_endstop oid={1 + 1} ":        "config_endstop oid={1 + 1} pin=",
			"config_endstop pin=PA0 p":           "config_endstop pin=PA0 pull_up=",
			"config_endstop pin=pb15":            "config_endstop pin=PB15 ",
			"reset_step_clock clock={clock + fr": "reset_step_clock clock={clock + freq",
			"DELAY {clock + 1} get_up":           "DELAY {clock + 1} get_uptime ",
			"FLOOD 2 .1 debug_ping ":             "FLOOD 2 .1 debug_ping data=",
			"FLOOD 2 get_up":                     "FLOOD 2 get_up",
			"SUPPRESS po":                        "SUPPRESS pong ",
			"HELP static":                        "HELP static_string_id ",
		} {
			if got, _ := s.complete(before); got != want {
				t.Errorf("%q became %q, want %q", before, got, want)
			}
		}
		want := []string{"PA1 ", "PA10 ", "PA11 ", "PA12 ", "PA13 ", "PA14 ", "PA15 "}
		if _, got := s.complete("config_endstop pin=PA1"); !slices.Equal(got, want) {
			t.Errorf("the choices are %q, want %q", got, want)
		}
	})
}

func TestScriptOnRealFirmware(t *testing.T) {
	pty, _ := testenv.StartFirmware(t)
	conn, err := mcu.Dial(t.Context(), pty)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	var out record
	err = Script{Out: &out}.Run(t.Context(), conn, strings.NewReader("DELAY {clock + freq * .05} debug_ping data=7e\nemergency_stop\nget_config\nconfig_reset"))
	want := regexp.MustCompile(`(?s)pong data=b'~'.*static_string_id=Command request.*is_shutdown=1`)
	if err != nil || !want.MatchString(out.String()) {
		t.Errorf("got %v and\n%s", err, out.String())
	}
}
