//go:build unix

package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/testenv"
)

// TestCommandsPrintWhatThePagesShow follows each page from the top, in a new
// directory, with kgen on the path and $KGEN naming this checkout.
func TestCommandsPrintWhatThePagesShow(t *testing.T) {
	checkout, err := filepath.Abs(root)
	if err != nil {
		t.Fatal(err)
	}
	env := append(os.Environ(), "KGEN="+checkout, "GOWORK=off", "GOFLAGS="+testenv.QuickFlags(),
		"PATH="+testenv.BuildKgen(t)+string(os.PathListSeparator)+os.Getenv("PATH"))
	for _, p := range pages(t) {
		t.Run(filepath.Base(p.path), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for _, b := range p.blocks {
				if b.file != "" {
					if err := os.WriteFile(filepath.Join(dir, b.file), []byte(b.text), 0o600); err != nil {
						t.Fatal(err)
					}
				} else if b.language == "console" {
					follow(t, dir, env, b.text)
				}
			}
		})
	}
}

var prompt = regexp.MustCompile(`(?m)^\$ `)

// follow runs each command of a transcript, and compares its standard output.
func follow(t *testing.T, dir string, env []string, transcript string) {
	t.Helper()
	for _, step := range prompt.Split(transcript, -1)[1:] {
		command, want, _ := strings.Cut(step, "\n")
		cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
		var stderr strings.Builder
		cmd.Dir, cmd.Env, cmd.Stderr = dir, env, &stderr
		got, err := cmd.Output()
		if err != nil || !regexp.MustCompile(`\A`+elide(want, "...")+`\z`).Match(got) {
			t.Fatalf("$ %s\n%s%s(%v)\nThe page shows:\n%s", command, got, &stderr, err, want)
		}
	}
}

func TestTheMistakeInTheREADMEDoesNotCompile(t *testing.T) {
	out, _ := exec.CommandContext(t.Context(), "go", "build", "./testdata/mistake").CombinedOutput()
	_, complaint, found := strings.Cut(strings.TrimSpace(string(out)), "cannot use ")
	if !found || !strings.Contains(read(t, filepath.Join(root, "README.md")), "cannot use "+complaint+"\n") {
		t.Errorf("the README does not show what the compiler says:\n%s", out)
	}
}
