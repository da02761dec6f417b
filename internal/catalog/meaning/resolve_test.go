package meaning

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
)

// dictionary makes one from formats, of which those that start with < are responses.
func dictionary(formats ...string) *parse.Dictionary {
	var commands, responses []string
	for i, f := range formats {
		if response, ok := strings.CutPrefix(f, "<"); ok {
			responses = append(responses, fmt.Sprintf("%q: %d", response, i+2))
		} else {
			commands = append(commands, fmt.Sprintf("%q: %d", f, i+2))
		}
	}
	return must(parse.Parse(fmt.Appendf(nil, `{"commands": {%s}, "responses": {%s}, "config": {"ACME_MAX": 1},
		"enumerations": {"pin": {"PA0": [0, 8]}}}`, strings.Join(commands, ","), strings.Join(responses, ","))))
}

var acme = []string{
	"config_acme oid=%c pin=%c",
	"acme_set oid=%c target=%hi fan_on=%c mode=%c start=%u",
	"acme_get oid=%c",
	"<acme_state oid=%c faults=%c serial=%*s",
}

const acmeYAML = `
messages:
  config_acme: {doc: Sets up a chamber., creates: chamber}
  acme_set:
    doc: Starts drying.
    params:
      oid: {object: chamber}
      target: {doc: The air temperature., unit: °C, scale: 0.01}
      fan_on: bool
      mode: {values: {Dry: 0, Store: 010}}
      start: instant
  acme_get: {query: {response: acme_state, repeatable: true}, reply_size: 8, in_shutdown: true}
  acme_state:
    params:
      faults: {flags: {Door: 1, Sensor: {value: 0x4, doc: It is broken.}}}
      serial: text
`

// summary writes all of a meaning but its docs on one line.
func summary(m Message) string {
	var words []string
	add := func(is bool, format string, args ...any) {
		if is {
			words = append(words, fmt.Sprintf(format, args...))
		}
	}
	for _, p := range m.Params {
		text := p.Name + ":" + p.Type.String()
		if p.Object != "" || p.Unit != "" {
			text += "(" + p.Object + p.Unit + ")"
		}
		if p.Set != nil {
			text += p.Set.Name
			for _, v := range p.Set.Values {
				text += fmt.Sprintf(",%s=%d", v.Name, v.Value)
			}
		}
		add(true, "%s%v", text, p.Width)
		add(p.Scale != 0, "*%g", p.Scale)
	}
	add(m.Creates != "", "creates=%s", m.Creates)
	add(m.ActsAt != "", "acts=%s", m.ActsAt)
	add(m.Query.Response != "", "query=%v", m.Query)
	add(m.Reply.Bytes != 0 || m.Reply.Param != "", "reply=%v", m.Reply)
	add(m.InShutdown, "shutdown")
	add(m.MoveQueue, "moves")
	return strings.Join(words, " ")
}

func TestResolution(t *testing.T) {
	const endstop = "config_endstop oid=%c pin=%c pull_up=%c"
	for name, c := range map[string]struct {
		yaml    string
		formats []string // the first is resolved
		want    string
	}{
		"a vendor's types": {acmeYAML, append(acme[1:], acme[0]),
			"oid:object(chamber)%c target:scaled(°C)%hi *0.01 fan_on:bool%c mode:values,Dry=0,Store=10%c " +
				"start:instant%u acts=start"},
		"a vendor's object": {acmeYAML, acme, "oid:object(chamber)%c pin:plain%c creates=chamber"},
		"a vendor's query": {acmeYAML, append(acme[2:], acme[:2]...),
			"oid:object%c query={acme_state true false} reply={ 8} shutdown"},
		"a vendor's response": {acmeYAML, append(acme[3:], acme[:3]...),
			"oid:object%c faults:flags,Door=1,Sensor=4%c serial:text%*s"},

		"habits in a command": {"",
			[]string{"config_fan oid=%c fan_oid=%c bus_oid=%c clock=%u rest_ticks=%hu", "config_bus x=%c"},
			"oid:object(fan)%c fan_oid:object(fan)%c bus_oid:object%c clock:instant%u rest_ticks:span%hu creates=fan"},
		"habits in a response": {"", []string{"<config_fan oid=%c clock=%u rest_ticks=%u"},
			"oid:object%c clock:plain%u rest_ticks:plain%u"},
		"habits need a fitting type": {"", []string{"config_fan oid=%*s clock=%c rest_ticks=%*s"},
			"oid:plain%*s clock:plain%c rest_ticks:plain%*s"},
		"a habit undone": {"messages: {config_fan: {params: {oid: plain, clock: plain}}}",
			[]string{"config_fan oid=%c clock=%u"}, "oid:plain%c clock:plain%u"},
		"a config command for an object that exists": {"messages: {config_fan_curve: {params: {oid: {object: fan}}}}",
			[]string{"config_fan_curve oid=%c", "config_fan oid=%c"}, "oid:object(fan)%c"},

		"the catalog": {"", []string{endstop},
			"oid:object(endstop)%c pin:plain%c pull_up:valuesPull,Down=-1,None=0,Up=1%hi creates=endstop"},
		"a width": {"", []string{"config_stepper invert_step=%c"}, "invert_step:plain%hi"},
		"a deadline": {"", []string{"trsync_set_timeout oid=%c clock=%u"},
			"oid:object(trsync)%c clock:instant%u"},
		"a command that acts before its clock": {"",
			[]string{"trsync_start oid=%c report_clock=%u report_ticks=%u expire_reason=%c"},
			"oid:object(trsync)%c report_clock:instant%u report_ticks:span%u expire_reason:plain%c"},
		"a clock that may be old": {"", []string{"<counter_state oid=%c next_clock=%u count=%u count_clock=%u"},
			"oid:object(counter)%c next_clock:instant%u count:plain%u count_clock:plain%u"},
		"a fork without a parameter": {"", []string{"queue_digital_out oid=%c clock=%u"},
			"oid:object%c clock:instant%u"},
		"a fork with other types": {"", []string{"schedule_digital_out oid=%c clock=%hu value=%hu"},
			"oid:object(digital_out)%c clock:plain%hu value:plain%hu"},
		"a vendor's command with the name of a response": {"", []string{"status clock=%hu status=%c"},
			"clock:plain%hu status:plain%c"},

		"a vendor over the catalog": {
			"messages: {queue_pwm_out: {move_queue: false, params: {clock: deadline, value: {scale: 0.5}}}}",
			[]string{"queue_pwm_out oid=%c clock=%u value=%hu"},
			"oid:object(pwm_out)%c clock:instant%u value:scaled%hu *0.5"},
		"an enumeration over a vendor": {"messages: {go: {params: {pin: {values: {A: 1}, width: int32}}}}",
			[]string{"go pin=%c"}, "pin:plain%c"},
		"one of the catalog's sets": {"messages: {go: {params: {pull: {named: Pull, width: int16}}}}",
			[]string{"go pull=%c"}, "pull:valuesPull,Down=-1,None=0,Up=1%hi"},
		"a shared set of bits": {"{named: {F: {flags: {A: 2}}}, messages: {go: {params: {f: {named: F}}}}}",
			[]string{"go f=%c"}, "f:flagsF,A=2%c"},
		"the first instant acts": {"messages: {go: {params: {end: instant, start: instant}}}",
			[]string{"go start=%u end=%u"}, "start:instant%u end:instant%u acts=start"},
		"a version, which says nothing": {
			"messages: {go: [params: {a: bool}, {version: 3, params: {a: span, b: {width: int32}}}]}",
			[]string{"go a=%c b=%c"}, "a:span%c b:plain%i"},
	} {
		t.Run(name, func(t *testing.T) {
			vendor, err := Parse("kgen.yaml", []byte(c.yaml))
			if err != nil {
				t.Fatal(err)
			}
			dict := dictionary(c.formats...)
			r, err := NewResolver(vendor, dict)
			if err != nil {
				t.Fatal(err)
			}
			if got := summary(r.Message(dict, dict.ByID(2))); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestAVendorsWordsReplaceOnlyWhatTheyAreAbout(t *testing.T) {
	vendor := must(Parse("kgen.yaml", []byte(`
messages:
  debug_ping: Echoes “anything”.
  go: [Goes., params: {old: The old way.}, params: {new: The new way.}]
constants: {ACME_*: A limit.}
enumerations: {pin: A terminal.}
`)))
	old, dict := dictionary("go old=%c"), dictionary("debug_ping data=%*s", "go new=%c")
	r := must(NewResolver(vendor, dict, old))
	ping, goNew, goOld := r.Message(dict, dict.ByID(2)), r.Message(dict, dict.ByID(3)), r.Message(old, old.ByID(2))
	got := strings.Join([]string{
		ping.Doc, ping.Params[0].Doc, goNew.Doc, goNew.Params[0].Doc, goOld.Params[0].Doc,
		r.Constant("ACME_MAX"), r.Enumeration("pin"),
	}, " ")
	if want := "Echoes “anything”. Any bytes. Goes. The new way. The old way. A limit. A terminal."; got != want {
		t.Errorf("got %s", got)
	}
}
