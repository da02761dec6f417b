package static_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/static"
	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/parse"
)

// check holds files against a firmware that has only the command "have".
func check(tb testing.TB, paths ...string) ([]compat.Finding, error) {
	tb.Helper()
	firmware, err := parse.Parse([]byte(`{"commands": {"have": 2}, "responses": {}}`))
	if err != nil {
		tb.Fatal(err)
	}
	program, err := static.Load(tb.Context(), paths...)
	if err != nil {
		return nil, err
	}
	return program.Check(firmware, []string{"debug_*"})
}

func write(tb testing.TB, dir, name, text string) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		tb.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func TestEachLineGivesWhatItsCommentWants(t *testing.T) {
	for _, name := range []string{"strings.py", "guards.py", "tables.py"} {
		source, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		want := map[int][]string{}
		for i, line := range strings.Split(string(source), "\n") {
			if _, list, ok := strings.Cut(line, "# want: "); ok {
				want[i+1] = strings.Split(strings.TrimSpace(list), " | ")
			}
		}
		fromWindows := "\ufeff" + strings.NewReplacer("\n", "\r\n", "    ", "\t").Replace(string(source))
		for _, text := range []string{string(source), fromWindows} {
			findings, err := check(t, write(t, t.TempDir(), name, text))
			if err != nil {
				t.Fatal(err)
			}
			got := map[int][]string{}
			for _, f := range findings {
				summary := fmt.Sprint(f.Severity, " ", f.Old)
				if f.Rule == compat.UseUnreadable {
					summary = "unreadable"
				}
				got[f.Line] = append(got[f.Line], summary)
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("%s, by line (-want +got):\n%s", name, diff)
			}
		}
	}
}

func TestADirectoryIsReadOnceWithoutWhatIsNotItsOwn(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "a/wrapper.py", "def find(mcu, text):\n  return mcu.lookup_command(text)\n")
	user := write(t, dir, "user.py", "wrapper.find(mcu, 'wanted')\n")
	for _, name := range []string{".git/hook.py", "env/pyvenv.cfg", "env/lib.py", "notes.txt"} {
		write(t, dir, name, "mcu.lookup_command('unwanted')\n")
	}
	if err := os.Symlink(dir, filepath.Join(dir, "a", "loop")); err != nil {
		t.Skip("skipped: ", err)
	}
	findings, err := check(t, dir, user)
	if err != nil || len(findings) != 1 || findings[0].Name != "wanted" || findings[0].File != filepath.ToSlash(user) {
		t.Errorf("got %+v, %v; want one finding in user.py", findings, err)
	}
}

func TestAConstantIsFollowedIntoTheFileThatItIsImportedFrom(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "formats.py", "A = 'a'\nB = 'b'\nclass Names:\n  C = 'c'\n")
	write(t, dir, "user.py", "from . import formats\nfrom .formats import (B as BEE, Names)\nfrom other import A\n"+
		"for text in (formats.A, BEE, Names.C, A): mcu.lookup_command(text)\n")
	findings, err := check(t, dir)
	var got []string
	for _, f := range findings {
		got = append(got, f.Name)
	}
	if diff := cmp.Diff([]string{"a", "b", "c", "?"}, got); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestWhatCannotBeCheckedIsAnError(t *testing.T) {
	for source, want := range map[string]string{
		"x = 1\nf(a,\nb\n":        "bad.py:2: this ( is never closed",
		"f(a]\n":                  "bad.py:1: this ] closes nothing",
		"x = 'abc\ny = 'd'\n":     "bad.py:1: this string is never closed",
		"\nx = f'{a'\n":           "bad.py:2: this string is never closed",
		"x\x00=\x001\x00":         "save it as UTF-8",
		strings.Repeat("(", 1000): "nested too deeply",
		"mcu.lookup_command(x)\n": "nothing was checked",
	} {
		_, err := check(t, write(t, t.TempDir(), "bad.py", source))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", source, err, want)
		}
	}
	_, err := check(t, write(t, t.TempDir(), "notes", "hello\n"))
	if err == nil || !strings.Contains(err.Error(), "may not be Python") {
		t.Errorf("a file that only passes for Python: got %v", err)
	}
	if _, err := check(t, t.TempDir()); err == nil || !strings.Contains(err.Error(), "no .py file") {
		t.Errorf("an empty directory: got %v", err)
	}
}

func TestAPluginThatUsesNoMessageSuitsEveryFirmware(t *testing.T) {
	if findings, err := check(t, write(t, t.TempDir(), "macro.py", "print('hello')\n")); findings != nil || err != nil {
		t.Errorf("got %v, %v; want nothing", findings, err)
	}
}

func FuzzCheck(f *testing.F) {
	for _, name := range []string{"strings.py", "guards.py", "tables.py"} {
		source, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			f.Fatal(err)
		}
		for part := range strings.SplitSeq(string(source), "\n\n\n") {
			f.Add(part)
		}
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, source string) {
		findings, _ := check(t, write(t, dir, "any.py", source))
		for _, finding := range findings {
			if finding.Line < 1 || finding.Line > 1+len(source) {
				t.Errorf("a finding is outside the file: %+v", finding)
			}
		}
	})
}
