package frozen

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

// requireConfigOpens generates from the kgen.yaml in an archive. Each line of the archive's
// file "want" must be in the SDK, whatever its spacing.
func requireConfigOpens(t *testing.T, bin, path string) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	archive, err := txtar.ParseFile(path)
	check(err)
	files, err := txtar.FS(archive)
	check(err)
	cmd := exec.CommandContext(t.Context(), filepath.Join(bin, "kgen"), "generate")
	cmd.Dir = t.TempDir()
	check(os.CopyFS(cmd.Dir, files))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	var words []string
	check(filepath.WalkDir(cmd.Dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".gen.go") {
			return err
		}
		source, err := os.ReadFile(path)
		words = append(words, strings.Fields(string(source))...)
		return err
	}))
	want, err := fs.ReadFile(files, "want")
	check(err)
	sdk := strings.Join(words, " ")
	for line := range strings.Lines(string(want)) {
		if line = strings.TrimSpace(line); !strings.Contains(sdk, line) {
			t.Errorf("the SDK lacks %q", line)
		}
	}
}
