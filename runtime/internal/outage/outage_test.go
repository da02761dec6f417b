package outage

import (
	"testing"
	"time"
)

func at(ms int) time.Time { return time.Unix(1000, 0).Add(time.Duration(ms) * time.Millisecond) }

func span(began, ended int) Outage { return Outage{Began: at(began), Ended: at(ended)} }

func TestWhatAnOutageExplains(t *testing.T) {
	with := func(o Outage, commands, updates, lost bool) Outage {
		o.Commands, o.Updates, o.Lost = commands, updates, lost
		return o
	}
	// The watchdog of 3 s was last fed at 0.
	for name, c := range map[string]struct {
		outage   Outage
		from, to int
		want     Excuses
	}{
		"a command was held up":          {with(span(100, 400), true, false, false), 400, 401, Excuses{LateCommand: true}},
		"one that waited behind it":      {with(span(100, 400), true, false, false), 600, 601, Excuses{LateCommand: true}},
		"long after it":                  {with(span(100, 400), true, false, false), 700, 701, Excuses{}},
		"nothing was on its way":         {span(100, 400), 400, 401, Excuses{}},
		"the last update was held up":    {with(span(2900, 3050), true, true, false), 3000, 3050, Excuses{true, true}},
		"readings were held up":          {span(900, 4000), 3000, 4000, Excuses{Watchdog: true}},
		"the program was slow to resume": {span(900, 2900), 3000, 3001, Excuses{Watchdog: true}},
		"a few lost blocks":              {span(2900, 3100), 3000, 3100, Excuses{}},
		"it was over long before":        {span(0, 1000), 3000, 3001, Excuses{}},
		"the watchdog had run out":       {span(3100, 9000), 2000, 9000, Excuses{}},
		"the cable was pulled":           {with(span(100, 100), false, false, true), 0, 100, Excuses{Watchdog: true}},
		"it was pulled too late":         {with(span(3100, 3100), false, false, true), 2000, 3100, Excuses{}},
	} {
		h := History{Outages: []Outage{c.outage}, Watchdogs: []Watchdog{{3 * time.Second, at(0)}}, From: at(c.from), To: at(c.to)}
		if got := h.Excuses(nil); got != c.want {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestAnotherBoardsOutageExplainsOnlyAWatchdog(t *testing.T) {
	h := History{Watchdogs: []Watchdog{{400 * time.Millisecond, at(0)}}, From: at(400), To: at(401)}
	if got := h.Excuses([]Outage{{Began: at(100), Ended: at(700), Commands: true}}); got != (Excuses{Watchdog: true}) {
		t.Errorf("got %+v", got)
	}
}

func TestExcusesCoverOnlyTheirOwnReasons(t *testing.T) {
	for reason, want := range map[string]Excuses{
		"Timer too close":                                      {LateCommand: true},
		"timer too close":                                      {LateCommand: true},
		"Missed scheduling of next hard pwm event":             {Watchdog: true},
		"Scheduled digital out event will exceed max_duration": {Watchdog: true},
		"ADC out of range":                                     {}, "Command request": {}, "Watchdog timer!": {}, "": {},
	} {
		if got := (Excuses{Excuses{LateCommand: true}.Cover(reason), Excuses{Watchdog: true}.Cover(reason)}); got != want {
			t.Errorf("%q: got %+v", reason, got)
		}
	}
}

func TestALogKeepsALongOutageAmongManyShortOnesAndStaysSmall(t *testing.T) {
	var l Log
	l.Watch(7, 3*time.Second)
	for ms := 0; ms < 600_000; ms += 50 {
		l.Feed(7, at(ms))
		l.Running(at(ms))
		l.Add(span(ms, ms+30))
	}
	l.Add(span(600_000, 601_000))
	l.Add(span(600_000, 602_500))
	for ms := 602_500; ms < 602_900; ms += 50 {
		l.Running(at(ms))
		l.Add(span(ms, ms+30))
	}
	l.Shutdown(at(602_950), at(602_951))
	l.Add(Outage{Began: at(603_000), Ended: at(608_000), Commands: true, Lost: true})
	h := l.History()
	if got := h.Excuses(nil); got != (Excuses{Watchdog: true}) || len(h.Outages) > 10 || l.Longest() != 5*time.Second {
		t.Errorf("got %+v from %d outages, of which the longest took %v", got, len(h.Outages), l.Longest())
	}
}
