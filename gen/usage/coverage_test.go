package usage_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/gen/usage"
)

func TestEachSourceOfNamesAtRunTimeIsToldOnce(t *testing.T) {
	w := newWorkspace(t, "flows")
	var want, got []string
	for i, line := range strings.Split(string(w.files[0].Data), "\n") {
		if strings.HasSuffix(line, " unchecked") {
			want = append(want, fmt.Sprintf("main.go:%d: pin", i+1))
		}
	}
	for _, p := range must(usage.Load(t.Context(), usage.Config{Dir: w.app}))(t).Check(w.firmwares["old"]) {
		got = append(got, fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Name))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestOnlyWhatTheProgramReachesOfALibraryCounts(t *testing.T) {
	w := newWorkspace(t, "libraries")
	problems := must(usage.Load(t.Context(), usage.Config{Dir: w.app}))(t).Check(w.firmwares["new"])
	if diff := cmp.Diff(w.want("new"), summarise(problems)); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
	if want := "in ../driver/drivers/drivers.go:29"; problems[0].Why != want {
		t.Errorf("got %q, want %q", problems[0].Why, want)
	}
}

// skipped returns the files that a program's notices call unchecked, sorted.
func (w workspace) skipped(program *usage.Program) (names []string) {
	for _, p := range program.Check(w.firmwares["old"]) {
		if p.Cause == usage.FileUnchecked && !strings.HasPrefix(p.File, "..") {
			names = append(names, p.Name)
		}
	}
	slices.Sort(names)
	return names
}

func TestFilesThatUseAnSDKButAreLeftOutAreMentioned(t *testing.T) {
	w := newWorkspace(t, "constraints")
	imported := []string{"../driver/sensor/used_by_an_import_plan9.go", "../driver/sensor/used_with_no_import_plan9.go"}
	all := slices.Concat(imported, []string{"cmd/board/used_directly.go", "cmd/other/used_through_a_driver_plan9.go"})
	for patterns, want := range map[string][]string{". ./cmd/...": all, "example.com/app/...": all, ".": imported} {
		got := w.skipped(must(usage.Load(t.Context(), usage.Config{Dir: w.app}, strings.Fields(patterns)...))(t))
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", patterns, diff)
		}
	}
	_, err := usage.Load(t.Context(), usage.Config{Dir: w.app}, "./cmd/...")
	if err == nil || !strings.Contains(err.Error(), "leaves out cmd/board/used_directly.go") {
		t.Errorf("got %v", err)
	}
}

func TestAnSDKAloneUsesAllThatItDeclares(t *testing.T) {
	w := newWorkspace(t, "variants")
	verdicts := func(cfg usage.Config, sdk, firmware string) (got []string) {
		for _, line := range summarise(must(usage.LoadSDK(cfg, sdk))(t).Check(w.firmwares[firmware])) {
			got = append(got, line[strings.Index(line, " ")+1:])
		}
		slices.Sort(got)
		return got
	}
	notices := []string{"notice ADC_MAX", "notice BEST_SPEED", "notice PWM_MAX",
		"notice pin", "notice probe_error:=STUCK"}
	for _, c := range []struct {
		sdk, firmware  string
		optional, want []string
	}{
		{sdk: "sdk", firmware: "old"},
		{"sdk", "new", nil, append([]string{"breaks adc", "breaks adc_state",
			"breaks config", "breaks hot %u", "breaks sleep"}, notices...)},
		{"union", "new", []string{"hot*"},
			slices.Concat([]string{"breaks sleep"}, notices, []string{"optional hot %u"})},
	} {
		got := verdicts(usage.Config{Dir: w.app, Optional: c.optional}, c.sdk, c.firmware)
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s against %s (-want +got):\n%s", c.sdk, c.firmware, diff)
		}
	}
	for dir, want := range map[string]string{".": "has no SDK", "nowhere": "nowhere"} {
		_, err := usage.LoadSDK(usage.Config{}, filepath.Join(w.app, dir))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", dir, err)
		}
	}
}

func TestNothingIsLostInACrowdOfValues(t *testing.T) {
	w := newWorkspace(t, "crowds")
	code := regexp.MustCompile(`(.*) // many`).ReplaceAll(w.files[0].Data, []byte(strings.Repeat("$1;", 60)))
	if err := os.WriteFile(filepath.Join(w.app, "main.go"), code, 0o666); err != nil {
		t.Fatal(err)
	}
	w.check(t, usage.Config{}, "old", "new")
}
