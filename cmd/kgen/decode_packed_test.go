package main

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const stoppedLog = "Start printer at Mon (1.0 1.0)\nTransition to shutdown state: The lid is open\n"

func gzipped(text string) string {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = io.WriteString(w, text) // a buffer takes all
	_ = w.Close()
	return file.String()
}

func zipped(namesAndTexts ...string) string {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for i := 0; i < len(namesAndTexts); i += 2 {
		member, _ := w.Create(namesAndTexts[i]) // a buffer takes all
		_, _ = io.WriteString(member, namesAndTexts[i+1])
	}
	_ = w.Close()
	return file.String()
}

// summaryOf returns both outputs of decode --summary.
func summaryOf(t *testing.T, name, stdin string, flags ...string) (string, error) {
	t.Helper()
	var out strings.Builder
	root := newRootCommand()
	root.SetArgs(append([]string{"decode", "--summary", name}, flags...))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	root.SetErr(&out)
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

func TestALogIsReadAsPeopleAttachIt(t *testing.T) {
	const stop = "The lid is open"
	gz := gzipped(stoppedLog)
	longNames := slices.Repeat([]string{strings.Repeat("a", 60_000), ""}, 80)
	for name, tc := range map[string]struct {
		file, out, err string
		finding        bool
	}{
		"gzip":           {file: gz, out: stop},
		"padded gzip":    {file: gz + strings.Repeat("\x00", 512), out: stop},
		"gzip cut late":  {file: gz[:len(gz)-4], out: stop, err: "the gzip stream is cut off", finding: true},
		"gzip cut early": {file: gz[:8], err: "the gzip stream is cut off"},
		"zip":            {file: zipped("logs/", "", "moonraker.log", "hello\n", "__MACOSX/._a.txt", "\x00\x05", "a.txt", stoppedLog), out: stop},
		"gzip in zip":    {file: zipped("klippy.log.gz", gz), out: stop},
		"today's of two": {file: zipped("klippy.log.1", stoppedLog, "logs/klippy.log", stoppedLog), out: `reading "logs/klippy.log"; to read one of ["klippy.log.1"]`},
		"two logs":       {file: zipped("a.log", stoppedLog, "b.log", stoppedLog), err: `several files to choose from: ["a.log" "b.log"]`},
		"no log":         {file: zipped("a.txt", "hello\n"), err: "none of its files is a log"},
		"huge index":     {file: zipped(longNames...), err: "list of files is over the limit of 4 MiB"},
		"zip cut off":    {file: zipped("a.log", stoppedLog)[:60], err: "the zip archive is cut off"},
	} {
		path := filepath.Join(t.TempDir(), "attachment")
		if err := os.WriteFile(path, []byte(tc.file), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, input := range []string{path, "-"} {
			out, err := summaryOf(t, input, tc.file)
			if !strings.Contains(out, tc.out) || (err == nil) != (tc.err == "") ||
				!strings.Contains(fmt.Sprint(err), tc.err) || errors.Is(err, errFindings) != tc.finding {
				t.Errorf("%s from %s: got %v and\n%s", name, input, err, out)
			}
		}
	}
}

func FuzzPackedLog(f *testing.F) {
	f.Add(gzipped(stoppedLog))
	f.Add(zipped("klippy.log", stoppedLog, "b.gz", gzipped(stoppedLog)))
	f.Fuzz(func(t *testing.T, file string) {
		if out, _ := summaryOf(t, "-", file); strings.ContainsAny(out, "\x1b\r\x00") {
			t.Errorf("got %q", out)
		}
	})
}
