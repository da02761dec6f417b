package console

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
)

const maxHistory = 1000

// HistoryFile returns where typed lines are kept between runs, or "" for nowhere.
func HistoryFile() string {
	if name, ok := os.LookupEnv("KGEN_HISTORY"); ok {
		return name
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "kgen", "history")
}

// A history is the lines typed so far, oldest first. It does without its file if that
// cannot be read or written: a read-only home must not stop a console.
type history struct {
	file  string
	lines []string
}

func loadHistory(file string) *history {
	h := new(history)
	if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
		text, _ := os.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			h.Add(printable.String(strings.TrimSpace(line)))
		}
	}
	h.file = file
	return h
}

func (h *history) Len() int { return len(h.lines) }

func (h *history) At(age int) string { return h.lines[len(h.lines)-1-age] }

func (h *history) Add(line string) {
	if strings.TrimSpace(line) == "" || h.Len() > 0 && h.At(0) == line {
		return
	}
	h.lines = append(h.lines[max(0, h.Len()+1-maxHistory):], line)
	if h.file == "" || os.MkdirAll(filepath.Dir(h.file), 0o700) != nil {
		return
	}
	// The file is only ever appended to, since several consoles may be open.
	if file, err := os.OpenFile(h.file, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err == nil {
		_, _ = file.WriteString(line + "\n")
		_ = file.Close()
	}
}
