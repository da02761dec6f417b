package frozen

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/test/testenv"
)

func readSDK(t *testing.T, dir string) gen.Files {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*.go"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no SDK in %s: %v", dir, err)
	}
	files := gen.Files{}
	for _, path := range paths {
		if files[filepath.Base(path)], err = os.ReadFile(path); err != nil {
			t.Fatal(err)
		}
	}
	return files
}

func TestKgenStillReadsEveryFormat(t *testing.T) {
	bin := testenv.BuildKgen(t)
	t.Run("v2", func(t *testing.T) { requireReadable(t, bin, "v2") })
	configs, err := filepath.Glob("configs/*.txtar")
	if err != nil || len(configs) == 0 {
		t.Fatalf("no kgen.yaml of a release: %v", err)
	}
	for _, path := range configs {
		t.Run(filepath.Base(path), func(t *testing.T) { requireConfigOpens(t, bin, path) })
	}
	t.Run("recording1", func(t *testing.T) { requireRecordingReadable(t, bin, "recording1") })
}

func requireReadable(t *testing.T, bin, format string) {
	kgen := func(dir string, exit int, args ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), filepath.Join(bin, "kgen"), args...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		if err != nil && !errors.As(err, new(*exec.ExitError)) || cmd.ProcessState.ExitCode() != exit {
			t.Fatalf("kgen %s: %v, want exit %d\n%s", args, err, exit, out)
		}
		return string(out)
	}

	// Regenerating a copy takes over its files, and keeps every name and type.
	scratch := t.TempDir()
	if err := os.CopyFS(scratch, os.DirFS(format)); err != nil {
		t.Fatal(err)
	}
	kgen(scratch, 0, "generate")
	if changes := gen.Changes(readSDK(t, format+"/kiln"), readSDK(t, filepath.Join(scratch, "kiln"))); len(changes) > 0 {
		t.Errorf("regenerating changes exported names: %+v", changes)
	}

	kgen(format, 0, "check", "--against", "old.dict", "--against", "new.dict", ".")
	report := kgen(format, 1, "check", "--against", "sim:", "--format", "json", ".")
	for _, want := range []string{`"message-removed"`, `"set_zone"`, `program.go"`} {
		if !strings.Contains(report, want) {
			t.Errorf("against another firmware, the report lacks %s:\n%s", want, report)
		}
	}
}
