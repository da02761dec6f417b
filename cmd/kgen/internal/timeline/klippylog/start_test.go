package klippylog

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

func file(tb testing.TB, name string) string {
	tb.Helper()
	log, err := os.ReadFile("testdata/" + name + ".log")
	if err != nil {
		tb.Fatal(err)
	}
	return string(log)
}

func texts(remarks []timeline.Remark) string {
	var all []string
	for _, r := range remarks {
		all = append(all, r.Text)
	}
	return strings.Join(all, " | ")
}

// stops returns the causes of each start.
func (r *result) stops() (all []string) {
	for _, s := range r.starts {
		all = append(all, texts(s.Causes))
	}
	return all
}

func TestEveryStartIsToldWithItsOwnCounts(t *testing.T) {
	for name, disguise := range disguises {
		r := decode(disguise(file(t, "three-starts"))).mustBeClean(t)
		same(t, name, r.stops(), []string{
			"MCU 'mcu' shutdown: Timer too close", "Lost communication with MCU 'mcu'", "Shutdown due to webhooks request",
		})
		if m := r.starts[0].MCUs[0]; m.Retransmitted.Total != 4800 || m.Invalid.Total != 48 || r.starts[2].MCUs[0].Retransmitted.Total != 0 {
			t.Errorf("%s: got %+v", name, r.starts)
		}
	}
}

func TestAStopNeedsNoDump(t *testing.T) {
	s := decode(file(t, "lost-no-dump")).mustBeClean(t).starts[0]
	m := s.MCUs[0]
	same(t, "lost", []string{s.Causes[0].String(), texts(s.Signs), fmt.Sprint(m.Name, m.Retransmitted, m.Invalid, m.Since.Duration)},
		[]string{"at 103.000000 (line 5): Lost communication with MCU 'head'", "Got EOF when reading from device", "head{480 471} {12 12} 1m38s"})

	s = decode(file(t, "protocol-error")).mustBeClean(t).starts[0]
	same(t, "mismatch", []string{texts(s.Causes), s.MCUs[0].Version},
		[]string{"mcu 'head': Command format mismatch: query_lamp oid=%c vs query_lamp oid=%c clock=%u", "v0.11.0-5-gaaaaaaa"})
	if !strings.Contains(s.Advice, "--printer") {
		t.Errorf("the advice is %q", s.Advice)
	}
}

const (
	begin     = "Start printer at Mon Mar  2 10:00:00 2026 (1772445600.0 10.0)\n"
	traceback = "Traceback (most recent call last):\n  File \"host.py\", line 1, in run\n    raise error(\"Config error\")\n"
)

func stoppedAt(mcu, when, reason string) string {
	return fmt.Sprintf("MCU '%s' shutdown: %s\nDumping receive queue 1 messages\n"+
		"Receive: 0 %s 0.0 11: seq: 13, shutdown clock=1 static_string_id=%[2]s\n", mcu, reason, when)
}

func TestTheFirstCauseComesFirst(t *testing.T) {
	const vague = "Transition to shutdown state: MCU shutdown\n"
	for _, tc := range []struct{ log, want string }{
		{"", ""},
		{vague, "MCU shutdown"},
		{vague + stoppedAt("a", "5.2", "Command request") + stoppedAt("b", "5.1", "ADC out of range"), "MCU 'b' shutdown: ADC out of range"},
		{
			vague + stoppedAt("a", "5.2", "Timer too close") + stoppedAt("b", "5.1", "ADC out of range"),
			"MCU 'b' shutdown: ADC out of range | MCU 'a' shutdown: Timer too close",
		},
		{stoppedAt("a", "5.2", "Command request"), "MCU 'a' shutdown: Command request"},
		{"Shutdown due to M112 command\n" + stoppedAt("a", "5.2", "Command request"), "Shutdown due to M112 command"},
		{vague + "Previous MCU 'a' shutdown: Timer too close\n", "MCU 'a' shutdown: Timer too close"},
		{"The lid is open\n\nOnce the underlying issue is corrected, use the\n", "The lid is open"},
		{
			"Config error\n" + traceback + "KeyError: 'x'\n\nDuring handling of the above exception, another exception occurred:\n\n" +
				traceback + "configparser.Error: Option 'x' is missing\n",
			"Config error: Option 'x' is missing",
		},
		{
			"MCU error during connect\n" + traceback + "mcu.error: mcu 'a': Unable to connect\nmcu 'a': Unable to connect\n",
			"MCU error during connect: mcu 'a': Unable to connect",
		},
		{
			"Internal error on command:\"G28\"\n" + traceback + "TypeError: no list\nTransition to shutdown state: Internal error on command:\"G28\"\n" +
				"Script running error\n" + traceback + "gcode.CommandError: another\n",
			`Internal error on command:"G28": TypeError: no list`,
		},
		{"Script running error\n" + traceback + "gcode.CommandError: Move out of range\n", ""},
		{"===== Config file =====\ngcode = \n\tM117 Config error\n\tM117 Shutdown due to M112 command\n=======================\n", ""},
		{"Received 5.0: b'{\"script\": \"M117 MCU 'a' shutdown: no\"}'\n", ""},
	} {
		for name, disguise := range disguises {
			if name == "other threads" { // whose lines cannot come inside one entry of a log
				continue
			}
			same(t, name+": "+tc.log, decode(disguise(begin+tc.log)).stops(), []string{tc.want})
		}
	}
}

func TestHowEachStartEnds(t *testing.T) {
	const stats = "Stats 50.0: gcodein=0\n"
	r := decode("Git version: 'v1'\nLoaded MCU 'a' 9 commands (Probe 1.0 / )\n=== Log rollover at Sun Mar  1 ===\n" + stats +
		"Attempting MCU 'a' reset command\nb'Got EOF when reading from device'\nRestarting printer\n" +
		begin + "mcu 'a': Timeout on connect\nmcu 'a': Timeout on connect\n\x00\x00Starting Klippy...\nGit version: 'v2'\n" + begin)
	var got []string
	for _, s := range r.starts {
		got = append(got, fmt.Sprint(s.Title(), "; ", s.Ending, s.Signs, len(s.MCUs)))
	}
	same(t, "starts", got, []string{
		"start 1, from before the log began on Sun Mar  1, host v1; restart[] 1",
		"start 2, at line 8, on Mon Mar  2 10:00:00 2026, host v1; cut_off[2 times from line 9: mcu 'a': Timeout on connect] 0",
		"start 3, at line 13, on Mon Mar  2 10:00:00 2026, host v2; end_of_log[] 0",
	})
}

func TestStatsAreFollowedUntilTheStop(t *testing.T) {
	log := begin + "MCU 'tool 1' config: ADC_MAX=4095 CLOCK_FREQ=1000000 MCU=x\n"
	line := func(second, written, resent int) {
		log += fmt.Sprintf("Stats %d.0: gcodein=0  canstat_a: rx_error=0 tool 1: mcu_awake=%g bytes_write=%d bytes_retransmit=%d "+
			"bytes_invalid=0 freq=900000 bed: temp=60.0 sysload=%d.5 print_stall=2\n", second, float64(resent)/100, written, resent, second%3)
	}
	line(10, 0, 9)
	line(11, 500, 50)
	line(100, 90000, 50) // after a pause, in which no rate is known
	line(101, 90100, 7)  // the counter has begun anew
	log += "Transition to shutdown state: The lid is open\n"
	line(102, 99999, 400)
	s := decode(log).mustBeClean(t).starts[0]
	m := s.MCUs[0]
	same(t, "counts", []string{fmt.Sprint(len(s.MCUs), m.Name, m.Retransmitted, m.Sent, m.Busy.Most, s.Load.Average, s.Load.Stalls), m.Clock},
		[]string{"1tool 1{57 7} {100 500 true} 0.1 {2.5 2.5 true} 2", "the host's last estimate of its rate is 10% below what the firmware declares"})
}

func TestDumpsWithNoHeadingsAreNotMergedInSilence(t *testing.T) {
	r := decode(strings.ReplaceAll(sample(t), "'", "?"))
	same(t, "a message", r.messages[len(r.messages)-1:], []string{"20.602000 unnamed2 to_mcu emergency_stop"})
	if len(r.problems) == 0 || !strings.Contains(r.problems[0], "line 18: another dump starts with no line") {
		t.Errorf("the problems are %q", r.problems)
	}
}
