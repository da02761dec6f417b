package likeness

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

// firmwares has one of each family in the corpus, and of each generation of their commands.
var firmwares = []string{
	"klipper-2026.08-atmega2560", "klipper-2026.08-lpc176x", "klipper-2026.08-rp2040", "klipper-2026.08-samd51p20",
	"klipper-2026.08-stm32f103", "klipper-2026.08-stm32f446", "klipper-2026.08-stm32g0b1-can",
	"klipper-2026.08-linuxprocess", "klipper-v0.13.0-atmega2560", "kalico-2026.07-stm32f446",
}

func TestEachDifferenceFromKlippersHostHasItsReason(t *testing.T) {
	host, seen := testenv.CopyHost(t, testenv.Klipper(t)), map[string]bool{}
	for _, firmware := range firmwares {
		dict := Must(parse.Parse(testenv.Dictionary(t, firmware)))
		w := wiringOf(dict)
		stream := runKlipper(t, host, firmware, dict)
		Virtual(t, sim.Config{Dictionary: dict}, func(r *Rig) {
			runMachine(r, w)
			ours, theirs := newSummary(w), newSummary(w)
			for _, command := range r.Board.Commands() {
				ours.add(command.Untyped)
			}
			for _, command := range decode(stream, r.Conn.Binding()) {
				theirs.add(command)
			}
			for topic, values := range differences(ours, theirs) {
				if known := explained(topic, firmware); known == "" {
					t.Errorf("%s: %s has no reason: %s", firmware, topic, values)
				} else {
					seen[known] = true
				}
			}
		})
	}
	for _, reason := range reasons {
		for _, topic := range reason.topics {
			if !seen[topic] {
				t.Errorf("%s does not differ; delete its reason", topic)
			}
		}
	}
}

// runKlipper returns the bytes that the host sends.
func runKlipper(t *testing.T, host testenv.Host, firmware string, dict *parse.Dictionary) []byte {
	t.Helper()
	w := wiringOf(dict)
	text := string(Must(os.ReadFile("testdata/printer.cfg")))
	if w["spi tx"] != "" {
		text = string(Must(os.ReadFile("testdata/sercom.cfg"))) + text
	}
	text = strings.ReplaceAll(text, "{has timers}", fmt.Sprint(hasTimers(dict)))
	for role, name := range w {
		text = strings.ReplaceAll(text, "{"+role+"}", name)
	}
	config := filepath.Join(host.Dir, "printer.cfg")
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	gcode := string(Must(os.ReadFile("testdata/use.gcode")))
	output, log, err := host.Batch(t, config, gcode, testenv.Corpus(t, "dicts", firmware+".dict"))
	if err != nil {
		t.Fatalf("%s: %v\n%s", firmware, err, log)
	}
	return Must(os.ReadFile(output))
}

func decode(stream []byte, binding *codec.Binding) (commands []codec.Untyped) {
	var scanner wire.Scanner
	scanner.Feed(stream)
	for frame := scanner.Next(); frame != nil; frame = scanner.Next() {
		for rest := frame.Content; len(rest) > 0; {
			var command codec.Untyped
			rest = rest[Must(command.Decode(rest, binding)):]
			commands = append(commands, command.Clone())
		}
	}
	return commands
}

// A summary is what a host has sent, apart from its order, its times and its oids.
type summary struct {
	roles   map[string]string // by pin
	objects map[uint32]string // what each oid is for
	sent    []codec.Untyped
}

func newSummary(w wiring) *summary {
	s := &summary{roles: map[string]string{}, objects: map[uint32]string{}}
	for role, pin := range w {
		s.roles[pin] = role
	}
	return s
}

// add notes a command. An object is known by the role of its first pin, its address, or its bus's object.
func (s *summary) add(command codec.Untyped) {
	s.sent = append(s.sent, command)
	oid, ok := command.Arg("oid")
	if !ok || s.objects[oid.Int] != "" {
		return
	}
	if address, ok := command.Arg("address"); ok {
		s.objects[oid.Int] = map[uint32]string{44: "hardware", 45: "software"}[address.Int]
	} else if bus, ok := command.Arg("spi_oid"); ok {
		s.objects[oid.Int] = s.objects[bus.Int]
	} else if i := slices.IndexFunc(command.Args, func(a codec.Arg) bool { return s.roles[a.Name] != "" }); i >= 0 {
		s.objects[oid.Int] = s.roles[command.Args[i].Name]
	}
}

// values returns, for each "role:command", the values that each of its parameters has had.
func (s *summary) values() map[string]map[string][]string {
	all := map[string]map[string][]string{}
	for _, command := range s.sent {
		topic := command.Message.Name
		if oid, ok := command.Arg("oid"); ok && s.objects[oid.Int] != "" {
			topic = s.objects[oid.Int] + ":" + topic
		}
		if all[topic] == nil {
			all[topic] = map[string][]string{}
		}
		for i, p := range command.Message.Params {
			if strings.HasSuffix(p.Name, "oid") || strings.HasSuffix(p.Name, "clock") {
				continue
			}
			value := fmt.Sprint(command.Args[i].Int, command.Args[i].Name)
			if p.Type == parse.Buffer {
				value = fmt.Sprintf("%x", command.Args[i].Bytes)
			}
			all[topic][p.Name] = slices.Compact(slices.Sorted(slices.Values(append(all[topic][p.Name], value))))
		}
	}
	return all
}

// differences returns what only one host sends: "+role:command" or "-role:command" for a command that
// only kgen or only Klipper sends, and "+role:command.parameter" or the same with "-" for a value.
func differences(ours, theirs *summary) map[string]string {
	found := map[string]string{}
	only := func(sign string, these, those map[string]map[string][]string) {
		for topic, params := range these {
			if those[topic] == nil {
				found[sign+topic] = fmt.Sprint(params)
				continue
			}
			for _, param := range slices.Sorted(maps.Keys(params)) {
				other := those[topic][param]
				if slices.ContainsFunc(params[param], func(v string) bool { return !slices.Contains(other, v) }) {
					found[sign+topic+"."+param] = fmt.Sprint(params[param], " against ", other)
				}
			}
		}
	}
	only("+", ours.values(), theirs.values())
	only("-", theirs.values(), ours.values())
	return found
}

// explained returns the entry of reasons that covers a difference on a firmware, or "".
func explained(difference, firmware string) string {
	for _, reason := range reasons {
		applies := reason.chips == nil || slices.ContainsFunc(reason.chips, func(c string) bool { return strings.Contains(firmware, c) })
		for _, topic := range reason.topics {
			if applies && (topic == difference || topic == difference[1:]) {
				return topic
			}
		}
	}
	return ""
}
