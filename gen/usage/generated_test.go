package usage_test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"go/format"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

var (
	programCount = flag.Int("programs", 200, "how many programs to generate")
	programSeed  = flag.Uint64("seed", 1, "the seed of the generated programs")
	showAlarms   = flag.Bool("alarms", false, "list the generated programs that work, yet are called breaking")
)

// perBuild is how many programs are compiled and checked as one package.
const perBuild = 200

// A tally counts pairs of a program and a firmware.
type tally struct{ fail, work, falseAlarms int }

// The programs are checked in two ways: as a named package, of which all code counts,
// and as a dependency, of which only what the analysis finds reachable does.
func TestNoGeneratedProgramThatFailsIsPassed(t *testing.T) {
	tallies := map[string]*tally{"./...": {}, ".": {}}
	for first := 0; first < *programCount; first += perBuild {
		w := newWorkspace(t, "runner")
		programs := writePrograms(t, w.app, first, min(perBuild, *programCount-first))
		build := exec.CommandContext(t.Context(), "go", "build", "-o", "run.exe", ".")
		build.Dir = w.app
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		failures := map[string]map[string][]string{}
		for _, lacking := range []string{"debug_nop", "debug_ping"} {
			failures[lacking] = runPrograms(t, w.app, without(lacking))
		}
		for pattern, n := range tallies {
			checked := must(usage.Load(t.Context(), usage.Config{Dir: w.app}, pattern))(t)
			for lacking := range failures {
				n.compare(t, programs, lacking, failures[lacking], checked)
			}
		}
	}
	for pattern, n := range tallies {
		t.Logf("check %s, %d programs on 2 firmwares: %d fail, %d work, and %d of those (%.1f%%) are called breaking",
			pattern, *programCount, n.fail, n.work, n.falseAlarms, 100*float64(n.falseAlarms)/float64(n.work))
		if n.fail < n.work/4 || n.work < n.fail/4 {
			t.Errorf("the grammar is lopsided: %+v", n)
		}
		if n.falseAlarms > n.work/10 {
			t.Errorf("too many false alarms: %+v", n)
		}
	}
}

// writePrograms writes a file for each program, and returns their texts by their names.
func writePrograms(t testing.TB, dir string, first, count int) map[string]string {
	t.Helper()
	grammar := must(txtar.ParseFile("testdata/grammar.txtar"))(t).Files
	programs, numbers := map[string]string{}, 0
	for i := first; i < first+count; i++ {
		w := writer{grammar: grammar, random: rand.New(rand.NewPCG(*programSeed, uint64(i))), numbers: &numbers}
		name := fmt.Sprintf("p%d.go", i)
		code := w.program(name)
		text := must(format.Source(fmt.Appendf(nil, "// %s\n%s", strings.Join(w.used, ", "), code)))(t)
		if err := os.WriteFile(filepath.Join(dir, "programs", name), text, 0o666); err != nil {
			t.Fatal(err)
		}
		programs[name] = string(text)
	}
	return programs
}

// without returns the dictionary of a simulator that lacks a command.
func without(command string) []byte {
	return bytes.Replace(sim.DefaultDictionary().JSON, []byte(`"`+command), []byte(`"no_`+command), 1)
}

// runPrograms runs the programs with every input on a firmware, and returns the errors of each.
func runPrograms(t *testing.T, dir string, dictionary []byte) map[string][]string {
	t.Helper()
	path := filepath.Join(dir, "firmware.dict")
	if err := os.WriteFile(path, dictionary, 0o666); err != nil {
		t.Fatal(err)
	}
	failures := map[string][]string{}
	for _, input := range []string{"00", "01", "10", "11"} {
		out, err := exec.CommandContext(t.Context(), filepath.Join(dir, "run.exe"), path, input).CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		for _, line := range regexp.MustCompile(`(?m)^(p\d+\.go) (.*)`).FindAllStringSubmatch(string(out), -1) {
			failures[line[1]] = append(failures[line[1]], line[2])
		}
	}
	return failures
}

// compare holds the verdicts for a firmware that lacks one command against the failures on it.
func (n *tally) compare(t *testing.T, programs map[string]string, lacking string, failures map[string][]string,
	checked *usage.Program,
) {
	t.Helper()
	culprits := map[string][]string{} // the messages and the pins that are called breaking
	for _, p := range checked.Check(must(parse.Parse(without(lacking)))(t)) {
		if p.Breaks() {
			name := filepath.Base(p.File)
			culprits[name] = append(culprits[name], cmp.Or(p.Value, p.Name))
		}
	}
	for name, text := range programs {
		for _, failure := range failures[name] {
			explains := func(culprit string) bool { return strings.Contains(failure, culprit) }
			if !slices.ContainsFunc(culprits[name], explains) {
				t.Errorf("without %s, %s fails with %q, but the check finds only %q:\n%s",
					lacking, name, failure, culprits[name], text)
				break
			}
		}
		switch {
		case failures[name] != nil:
			n.fail++
		case culprits[name] != nil:
			n.work, n.falseAlarms = n.work+1, n.falseAlarms+1
			if productions, _, _ := strings.Cut(text, "\n"); *showAlarms {
				t.Logf("%s works without %s, despite %q: %s", name, lacking, culprits[name], productions)
			}
		default:
			n.work++
		}
	}
}

// BenchmarkCheck loads one package of generated programs, and checks it against a firmware.
func BenchmarkCheck(b *testing.B) {
	firmware := must(parse.Parse(without("debug_nop")))(b)
	for _, count := range []int{20, 200, 2000} {
		b.Run(fmt.Sprint(count, "programs"), func(b *testing.B) {
			w := newWorkspace(b, "runner")
			lines := 0
			for _, text := range writePrograms(b, w.app, 0, count) {
				lines += strings.Count(text, "\n")
			}
			must(usage.Load(b.Context(), usage.Config{Dir: w.app}))(b) // fills the build cache
			for b.Loop() {
				must(usage.Load(b.Context(), usage.Config{Dir: w.app}))(b).Check(firmware)
			}
			b.ReportMetric(float64(lines), "lines")
		})
	}
}
