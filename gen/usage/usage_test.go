package usage_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/parse"
)

// want returns the problems that the case's comments expect on a firmware, as in
// "// new: breaks adc, guarded sleep; old: notice pin=PB0".
func (w workspace) want(firmware string) []string {
	var want []string
	expectation := regexp.MustCompile(`(?://|;) ` + firmware + `: ([^;]+)`)
	for _, f := range w.files {
		name, inApp := strings.CutPrefix(f.Name, "app/")
		if !inApp {
			name = path.Join("..", name)
		}
		for i, line := range strings.Split(string(f.Data), "\n") {
			if match := expectation.FindStringSubmatch(line); match != nil {
				for problem := range strings.SplitSeq(match[1], ", ") {
					want = append(want, fmt.Sprintf("%s:%d: %s", name, i+1, problem))
				}
			}
		}
	}
	slices.Sort(want)
	return want
}

func summarise(problems []usage.Problem) []string {
	var got []string
	for _, p := range problems {
		verdict, subject := "notice", p.Name
		switch {
		case p.Breaks():
			verdict = "breaks"
		case p.Optional:
			verdict = "optional"
		case p.Guarded:
			verdict = "guarded"
		}
		switch p.Cause {
		case usage.NameUnchecked, usage.FileUnchecked: // they have tests of their own
			continue
		case usage.PinReserved:
			subject = "reserved " + p.Value
		case usage.NoVariant:
			subject = "variants of " + p.Name
		case usage.NameRefused, usage.NameNotReported:
			subject += "=" + p.Value
		default:
		}
		got = append(got, fmt.Sprintf("%s:%d: %s %s", p.File, p.Line, verdict, subject))
	}
	slices.Sort(got)
	return got
}

// check compares the program's problems with those that its comments expect.
func (w workspace) check(t *testing.T, config usage.Config, firmwares ...string) {
	t.Helper()
	config.Dir = w.app
	program := must(usage.Load(t.Context(), config))(t)
	for _, firmware := range firmwares {
		if diff := cmp.Diff(w.want(firmware), summarise(program.Check(w.firmwares[firmware]))); diff != "" {
			t.Errorf("against %s (-want +got):\n%s", firmware, diff)
		}
	}
}

// The analysis meets all of a program's code, so it must take any that compiles.
func TestUnrelatedCodeOfEveryShapeIsReadToTheEnd(t *testing.T) {
	program := must(usage.Load(t.Context(), usage.Config{Dir: "../../examples/firmware-sdk"},
		".", "container/ring", "text/tabwriter", "go/scanner", "encoding/csv"))(t)
	firmware := must(parse.Parse(must(os.ReadFile("../../examples/firmware-sdk/firmware/dryer-2.0.dict"))(t)))(t)
	if got := program.Check(firmware); len(got) != 1 || got[0].Name != "set_heater" {
		t.Errorf("got %+v", got)
	}
}

func TestProblemsAreAtTheLinesThatUseWhatChanged(t *testing.T) {
	for name, c := range map[string]struct {
		config    usage.Config
		firmwares []string
	}{
		"uses":       {firmwares: []string{"new"}},
		"guards":     {usage.Config{Optional: []string{"conf*"}}, []string{"old", "new"}},
		"names":      {firmwares: []string{"old", "new", "samd"}},
		"variants":   {firmwares: []string{"old", "new", "samd"}},
		"decoding":   {firmwares: []string{"old", "new"}},
		"proofs":     {firmwares: []string{"old", "new"}},
		"flows":      {firmwares: []string{"old", "new"}},
		"objects":    {firmwares: []string{"objects", "new"}},
		"coping":     {firmwares: []string{"old", "new"}},
		"devices":    {firmwares: []string{"usb"}},
		"reflection": {firmwares: []string{"old", "new"}},
	} {
		t.Run(name, func(t *testing.T) {
			newWorkspace(t, name).check(t, c.config, c.firmwares...)
		})
	}
}

func TestSelection(t *testing.T) {
	w := newWorkspace(t, "selection")
	t.Run("tests and tagged files count on request", func(t *testing.T) {
		w.check(t, usage.Config{Tests: true, Tags: []string{"sensors"}}, "new")
	})
	t.Run("they are left out by default", w.leavesOutTestsAndTags)
	t.Run("the files and sizes are those of the machine that is named", w.readsTheFilesOfAnotherMachine)
	t.Run("what cannot be checked is an error", w.refusesWhatCannotBeChecked)
}

func (w workspace) leavesOutTestsAndTags(t *testing.T) {
	program := must(usage.Load(t.Context(), usage.Config{Dir: w.app}))(t)
	if diff := cmp.Diff([]string{"tagged.go"}, w.skipped(program)); diff != "" {
		t.Error(diff)
	}
	got := program.Check(w.firmwares["new"])
	if diff := cmp.Diff([]string{"app.go:5: breaks sleep", "app.go:6: breaks config"}, summarise(got)); diff != "" {
		t.Fatal(diff)
	}
	if p := got[0]; p.Column != 20 || p.Text != "absent from the firmware" || p.Mismatch.SDK != "sleep" {
		t.Errorf("got %+v", p)
	}
	if p := got[1]; p.Text != "the parameters changed order" || p.Why != "it answers get_config" {
		t.Errorf("got %+v", p)
	}
}

func (w workspace) refusesWhatCannotBeChecked(t *testing.T) {
	for pattern, want := range map[string]string{
		"./testdata/broken":  `(?s)does not compile.*broken.go:5:\d+: .*SendNothing`,
		"./testdata/missing": `(?s)does not compile.*example.com/app/nowhere`,
		"./nowhere":          `cannot check ./nowhere: .*not found`,
		"./idle":             `no code in ./idle uses an SDK`,
		"./sdk":              `no code in ./sdk uses an SDK`,
		"./testdata/...x":    `no Go package matches`,
	} {
		_, err := usage.Load(t.Context(), usage.Config{Dir: w.app}, pattern)
		if err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%s: got error %v, want %s", pattern, err, want)
		}
	}
}

// The package imports nothing, so the standard library is not compiled for another machine.
func (w workspace) readsTheFilesOfAnotherMachine(t *testing.T) {
	_, err := usage.Load(t.Context(), usage.Config{Dir: w.app, GOOS: "linux", GOARCH: "arm"}, "./testdata/pi")
	if err == nil || !regexp.MustCompile(`(?s)does not compile.*pi_linux_arm.go:3:.*overflows`).MatchString(err.Error()) {
		t.Errorf("got %v", err)
	}
}

func TestLoadEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := usage.Load(ctx, usage.Config{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
