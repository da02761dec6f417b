package klippylog

import (
	"fmt"
	"strings"
	"testing"
)

// The reason is changed to one that lateness explains, so that only the comparison of the moves withholds the leads.
func TestOneChanceMatchGivesNoLeads(t *testing.T) {
	log := file(t, "false-late")
	for _, reason := range []string{"Command request", "Timer too close"} {
		same(t, reason, decode(strings.ReplaceAll(log, "Command request", reason)).mustBeClean(t).leads, nil)
	}
}

// movesLog has moves of one step each, whose intervals are given in milliseconds. They are sent at 20 s, when
// the clock reads 0. Those that are logged count from 20.5 s. A 0 is a line that is lost.
func movesLog(sent, logged []int) string {
	log := "Dumping stepper 'x' (mcu) 9 queue_step:\n"
	clock := 500_000
	for i, ms := range logged {
		clock += 1000 * ms
		log += fmt.Sprintf("queue_step %d: t=%d p=0 i=%d c=-1 a=0\n", i, clock, 1000*ms)
	}
	log += "MCU 'mcu' shutdown: Timer too close\nclocksync state: mcu_freq=1000000 clock_est=(20.000 0 1000000.000)\n"
	for i, ms := range sent {
		if ms > 0 {
			log += fmt.Sprintf("Sent %d 20.0 20.0 9: seq: 10, queue_step oid=1 interval=%d count=1 add=0\n", i, 1000*ms)
		}
	}
	return log
}

func TestMovesMustAgreeWhereverTheyOverlap(t *testing.T) {
	for name, tc := range map[string]struct {
		sent, logged []int
		want         string
	}{
		"inside":              {[]int{9, 1, 2, 3, 9}, []int{1, 2, 3}, "500ms 501ms 503ms 506ms 515ms"},
		"at the end":          {[]int{9, 1, 2, 3}, []int{1, 2, 3, 4, 5}, "500ms 501ms 503ms 506ms"},
		"at the start":        {[]int{2, 3, 4, 9}, []int{1, 2, 3, 4}, "503ms 506ms 510ms 519ms"},
		"too few at the edge": {[]int{9, 8, 1, 2}, []int{1, 2, 3, 4}, ""},
		"a neighbour differs": {[]int{1, 2, 3, 4, 9}, []int{1, 2, 3, 4, 5}, ""},
		"a steady speed":      {[]int{1, 1, 1, 1, 1}, []int{1, 1, 1}, ""},
		"a line is lost":      {[]int{1, 2, 3, 0, 5}, []int{1, 2, 3}, "501ms 503ms 506ms"},
	} {
		got := strings.ReplaceAll(strings.Join(decode(movesLog(tc.sent, tc.logged)).leads, " "), "queue_step ", "")
		if got != tc.want {
			t.Errorf("%s: the leads are %q, want %q", name, got, tc.want)
		}
	}
}

func TestAClockThatRanAwayIsNamedAndNotTrusted(t *testing.T) {
	r := decode(file(t, "bad-clock-estimate")).mustBeClean(t)
	same(t, "leads", r.leads, []string{"queue_digital_out 300.2ms", "queue_digital_out -299.8ms"})
	if clock := r.starts[0].MCUs[0].Clock; !strings.Contains(clock, "had run away: its rate was 40% below") {
		t.Errorf("of the clock it says %q", clock)
	}
}

// clockLog has an MCU that declares 1 MHz. Its clock reads 0 at 10 s, and a command at 15.5 s has a lead of 100 ms.
func clockLog(hertz int, estimate string, answers int) string {
	log := "MCU 'mcu' shutdown: Command request\nclocksync state: mcu_freq=1000000 clock_est=(" + estimate + ")\n" +
		fmt.Sprintf("Sent 0 15.5 15.5 9: seq: 10, queue_digital_out oid=1 clock=%d on_ticks=0\n", hertz/10*56)
	for i := range answers {
		log += fmt.Sprintf("Receive: %d 1%[1]d.000100 %.6f 9: seq: 10, clock clock=%d\n", i, float64(10+i)-0.0001, i*hertz)
	}
	return log
}

func TestTheHostsEstimateMustFitTheDump(t *testing.T) {
	const right = "queue_digital_out 100ms"
	for name, tc := range map[string]struct{ log, lead, words string }{
		"it fits":               {clockLog(1e6, "10.000 0 1000000.000", 6), right, ""},
		"it is a little off":    {clockLog(1e6, "9.990 0 1000000.000", 6), right, ""},
		"it is far off":         {clockLog(1e6, "9.700 0 1000000.000", 6), right, "it was up to 299.900 ms from"},
		"nothing replaces it":   {clockLog(1e6, "10.000 0 1410000.000", 0), "", "41% above"},
		"the crystal is wrong":  {clockLog(15e5, "10.000 0 1500000.000", 6), right, "another crystal"},
		"the MCU was not upset": {clockLog(1e6, "9.700 0 1000000.000", 0), "", ""},
	} {
		r := decode(tc.log).mustBeClean(t)
		words := r.starts[0].MCUs[0].Clock
		if strings.Join(r.leads, " ") != tc.lead || !strings.Contains(words, tc.words) || (words == "") != (tc.words == "") {
			t.Errorf("%s: got %q and %q", name, r.leads, words)
		}
	}
}

func TestACommandThatTheMCUOutlivedIsNotLate(t *testing.T) {
	log := strings.Replace(file(t, "bad-clock-estimate"), "clock=10400000", "clock=10000000", 1)
	same(t, "leads", decode(log).mustBeClean(t).leads, []string{"queue_digital_out -299.8ms"})
}
