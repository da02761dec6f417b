package supervise

import (
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/outage"
	"github.com/kgen-project/kgen/runtime/internal/setup"
)

const (
	stop     = "Command request"
	late     = "Timer too close"
	watchdog = "Missed scheduling of next digital out event"
	sensor   = "ADC out of range"
	noObject = "Invalid oid type"
)

var (
	noon       = time.Unix(1000, 0)
	errFailure = errors.New("a failure")
	// heldUp is the history of a link that held a command up until noon.
	heldUp = outage.History{Outages: []outage.Outage{{Began: noon.Add(-time.Second), Ended: noon, Commands: true}}, From: noon, To: noon}
)

func down(reasons ...string) []Shutdown {
	var shutdowns []Shutdown
	for _, reason := range reasons {
		shutdowns = append(shutdowns, Shutdown{Reason: reason})
	}
	return shutdowns
}

func TestWhatExplainsAShutdown(t *testing.T) {
	ours := func(reason string) []Shutdown { return []Shutdown{{Reason: reason, Ours: true}} }
	appliedAgo := func(d time.Duration) Status {
		return Status{Shutdowns: down(watchdog), History: outage.History{From: noon, To: noon}, Setup: setup.Progress{Done: noon.Add(-d)}}
	}
	starved := remains{excuses: outage.Excuses{Watchdog: true}}
	for name, c := range map[string]struct {
		status   Status
		before   remains
		inquired bool
		want     explanation
	}{
		"nothing":                        {Status{Shutdowns: down(late)}, remains{}, true, unexplained},
		"our stop":                       {Status{Shutdowns: ours(stop)}, remains{}, true, byOurStop},
		"a fault ahead of our stop":      {Status{Shutdowns: ours(sensor)}, remains{}, true, unexplained},
		"our stop, and the program's":    {Status{Shutdowns: ours(stop), StopAsked: true}, remains{}, true, unexplained},
		"our stop on the last link":      {Status{Shutdowns: down("command request")}, remains{stopped: true}, true, byOurStop},
		"somebody else's stop":           {Status{Shutdowns: down(stop)}, remains{}, true, unexplained},
		"an outage":                      {Status{Shutdowns: down(late), History: heldUp}, remains{}, true, byOutage},
		"a sensor in an outage":          {Status{Shutdowns: down(sensor), History: heldUp}, starved, true, unexplained},
		"the program's stop in one":      {Status{Shutdowns: down(late), History: heldUp, StopAsked: true}, remains{}, true, unexplained},
		"a second shutdown after one":    {Status{Shutdowns: down(watchdog, late), History: heldUp}, remains{}, true, unexplained},
		"no reason yet, in an outage":    {Status{Shutdowns: down(""), History: heldUp}, remains{}, false, notYetKnown},
		"no reason at all, in an outage": {Status{Shutdowns: down(""), History: heldUp}, remains{}, true, unexplained},
		"no reason yet, and no outage":   {Status{Shutdowns: down("")}, remains{}, false, unexplained},
		"a watchdog of the last link":    {Status{Shutdowns: down(watchdog)}, starved, true, byOutage},
		"the same, just after Apply":     {appliedAgo(100 * time.Millisecond), starved, true, byOutage},
		"a watchdog long after Apply":    {appliedAgo(3 * time.Second), starved, true, unexplained},
		"a stray command":                {Status{Shutdowns: down(noObject)}, remains{strayCommand: true}, true, byStrayCommand},
		"the same, but configured since": {Status{Shutdowns: down(noObject), Configured: true}, remains{strayCommand: true}, true, unexplained},
	} {
		e := evidence{status: &c.status, before: c.before, inquired: c.inquired}
		if got := e.explain(len(c.status.Shutdowns) - 1); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestWhichRunsMayBeRepeated(t *testing.T) {
	borrowed, own := Result{Err: errFailure}, Result{Err: errFailure, Own: true}
	for end, want := range map[ending]bool{
		{}:                                   false,
		{Result: borrowed}:                   false,
		{Result: own, forewarned: true}:      false,
		{otherConfig: true}:                  false,
		{forewarned: true}:                   true,
		{Result: borrowed, forewarned: true}: true,
		{Result: own, otherConfig: true}:     true,
	} {
		if end.mayRepeat() != want {
			t.Errorf("%+v: want %v", end, want)
		}
	}
}

func TestWhatAConnectionLeavesBehind(t *testing.T) {
	applied, lateOnly := setup.Progress{State: setup.Applied}, outage.Excuses{LateCommand: true}
	for name, c := range map[string]struct {
		before remains
		status Status
		want   remains
	}{
		"lost":               {remains{}, Status{End: Lost, Setup: applied, History: heldUp}, remains{working: true, excuses: lateOnly}},
		"lost again":         {remains{working: true, excuses: lateOnly}, Status{End: Lost}, remains{working: true, excuses: lateOnly}},
		"restarted":          {remains{working: true, excuses: lateOnly}, Status{End: Restarted, Setup: applied}, remains{}},
		"amid a command":     {remains{}, Status{End: Restarted, Unacknowledged: true}, remains{strayCommand: true}},
		"amid its set-up":    {remains{}, Status{End: Lost, Setup: setup.Progress{State: setup.PartlySent}}, remains{unusable: errHalfConfigured}},
		"given up as silent": {remains{}, Status{End: Lost, StoppedBlindly: true}, remains{stopped: true}},
		"after our stop":     {remains{stopped: true}, Status{End: Lost}, remains{stopped: true}},
		"before its reset":   {remains{allowed: []string{late}}, Status{End: Closed}, remains{allowed: []string{late}}},
	} {
		if got := c.before.after(&c.status, nil); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	all := remains{allowed: []string{late}, excuses: outage.Excuses{LateCommand: true, Watchdog: true}}
	if got := all.found(&Status{}); !reflect.DeepEqual(got, remains{}) {
		t.Errorf("a fresh MCU keeps %+v", got)
	}
}

func TestStrikesCountRunsAndAreForgivenByASoundMinute(t *testing.T) {
	var s strikes
	var got []bool
	for _, seconds := range []int{1, 59, 1, 1, 60, 1, 1, 1, 1} {
		s.runEnded(time.Duration(seconds) * time.Second)
		s.tolerate() // a second board of the same run
		got = append(got, s.tolerate())
	}
	if slices.Index(got, false) != 8 {
		t.Errorf("got %v", got)
	}
}

func TestPausesGrowWithFailuresButNotWhileWatchdogsRun(t *testing.T) {
	const ms = time.Millisecond
	b := backoff{shortest: 400 * ms, longest: 700 * ms}
	got := []time.Duration{
		b.afterFailedDial(), b.afterFailedDial(), b.afterFailedDial(), b.afterFailedDial(),
		b.afterConnection(0, false), b.afterConnection(0, false), b.afterConnection(0, true), b.afterConnection(0, false),
		b.afterConnection(time.Second, false), b.afterFailedDial(),
	}
	want := []time.Duration{400 * ms, 500 * ms, 625 * ms, 700 * ms, 400 * ms, 500 * ms, 500 * ms, 700 * ms, 400 * ms, 400 * ms}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
