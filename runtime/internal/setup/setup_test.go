package setup

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

const dictionary = `{"commands": {
	"allocate_oids count=%c": 2, "finalize_config crc=%u": 3,
	"config_digital_out oid=%c pin=%u value=%c default_value=%c max_duration=%u": 4,
	"update_digital_out oid=%c value=%c": 5, "queue_digital_out oid=%c clock=%u on_ticks=%u": 6
}, "responses": {}}`

var errLost = errors.New("the link is lost")

// A notebook is a target that writes down what it is asked to do.
type notebook struct {
	binding *codec.Binding
	report  Report
	failAt  int // the exchange that fails, counting from 1
	steps   []string
	layout  Layout
}

func (n *notebook) Binding() *codec.Binding                { return n.binding }
func (n *notebook) Encode(m codec.Message) ([]byte, error) { return m.Append(nil, n.binding) }
func (n *notebook) Soon() uint64                           { return 100 }
func (n *notebook) Configured(l Layout)                    { n.layout = l }

func (n *notebook) ActsAt(m codec.Message) uint64 {
	u := m.(codec.Untyped)
	clock, _ := u.Arg("clock")
	return uint64(clock.Int)
}

func (n *notebook) Await(_ context.Context, instant uint64) {
	n.steps = append(n.steps, fmt.Sprint("await ", instant))
}

func (n *notebook) Drain(ctx context.Context) error {
	_, err := n.Exchange(ctx, nil)
	return err
}

func (n *notebook) Exchange(_ context.Context, commands []codec.Untyped) (Report, error) {
	var names []string
	for _, u := range commands {
		verb, _, _ := strings.Cut(u.Message.Name, "_")
		if names = append(names, verb); verb == "finalize" {
			n.report = Report{Configured: true, CRC: u.Args[0].Int, MoveCount: 9}
		}
	}
	if n.steps = append(n.steps, strings.Join(append(names, "?"), " ")); len(n.steps) == n.failAt {
		return Report{}, errLost
	}
	return n.report, nil
}

func TestWhatApplySendsToAnMCUInEachState(t *testing.T) {
	dict, err := parse.Parse([]byte(dictionary))
	if err != nil {
		t.Fatal(err)
	}
	binding := codec.Bind(dict)
	command := func(format string, args ...any) codec.Message {
		u, err := binding.Parse(fmt.Sprintf(format, args...))
		if err != nil {
			t.Fatal(err)
		}
		return u
	}
	apply := func(n *notebook, restartAt int) (*Setup, error) {
		n.binding = binding
		s := New(n, new(safety.Devices))
		s.Add(command("config_digital_out oid=%d pin=1 value=0 default_value=0 max_duration=77", s.NewOID()))
		s.AddRestart(command("queue_digital_out oid=0 clock=%d on_ticks=0", restartAt))
		s.AddInit(command("update_digital_out oid=0 value=1"))
		s.AddInitFunc(func(start uint64) codec.Message {
			return command("queue_digital_out oid=0 clock=%d on_ticks=0", start+50)
		})
		_, err := s.Apply(t.Context())
		return s, err
	}
	var first notebook
	if _, err := apply(&first, 0); err != nil {
		t.Fatal(err)
	}
	if want := (Layout{MoveCount: 9, Movers: []uint8{0}, Watchdogs: map[uint8]uint32{0: 77}}); !reflect.DeepEqual(first.layout, want) {
		t.Errorf("the layout is %+v", first.layout)
	}

	for name, c := range map[string]struct {
		target    notebook
		restartAt int
		want      string
		state     State
		started   bool
	}{
		"fresh":          {notebook{}, 0, "?, allocate config finalize update ?, ?, queue ?", Applied, true},
		"configured":     {notebook{report: first.report}, 0, "?, queue update ?, ?, queue ?", Applied, true},
		"a late restart": {notebook{report: first.report}, 900, "?, queue update ?, ?, queue ?, await 900, ?", Applied, true},
		"another":        {notebook{report: Report{Configured: true, CRC: 1}}, 0, "?", Other, false},
		"lost at once":   {notebook{failAt: 1}, 0, "?", NotApplied, false},
		"lost halfway":   {notebook{failAt: 2}, 0, "?, allocate config finalize update ?", PartlySent, false},
		"lost at last":   {notebook{report: first.report, failAt: 6}, 150, "?, queue update ?, ?, queue ?, await 150, ?", Applied, false},
	} {
		s, err := apply(&c.target, c.restartAt)
		got, progress := strings.Join(c.target.steps, ", "), s.Progress()
		if got != c.want || progress.State != c.state {
			t.Errorf("%s: %s, which leaves the state %d", name, got, progress.State)
		}
		if (err == nil) != c.started || s.Started(0) != c.started || progress.Done.IsZero() == c.started {
			t.Errorf("%s: got %v; started: %v at %v", name, err, s.Started(0), progress.Done)
		}
	}
}
