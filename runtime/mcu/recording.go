package mcu

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/kgen-project/kgen/internal/recording"
)

// WithRecording records both directions with their times in a new file, which kgen decode reads.
// Connecting fails if there is a file at path, with an error that wraps [os.ErrExist]. But a recording
// that this process has begun is continued, so one file holds all the connections of [Supervise], and
// those that failed. Two connections that are open at once need a file each.
//
// The link never waits for the disk. What is recorded is on it within a second; if it stalls until 2 MiB
// are waiting, the file says how many bytes are missing. After a write fails, recording stops, the
// connection goes on, and Close returns the error. It is also logged at once, to [slog.Default] if
// there is no [WithLogger]. Close waits about a second at most for the disk.
func WithRecording(path string) DialOption {
	return recordTo(path, func() (io.WriteCloser, error) { return recording.Create(path) })
}

// WithRecordingIn is [WithRecording] for a service, which is restarted and runs for months. It records
// in a directory of its own, which it makes, as link-000001.rec and so on. Each start of the program begins
// a new file, and so does each eighth of limit. Each file can be decoded on its own.
//
// No file is overwritten. To keep them all within limit bytes, which must be 1 MiB or more, the
// oldest are removed. Files with other names are left alone.
func WithRecordingIn(dir string, limit int64) DialOption {
	return recordTo(dir, func() (io.WriteCloser, error) { return recording.OpenSeries(dir, limit) })
}

func recordTo(path string, create func() (io.WriteCloser, error)) DialOption {
	return func(s *settings) {
		s.record = func(logger *slog.Logger) (recorder, error) { return startRecording(path, create, logger) }
	}
}

// recordingPatience is how long Close waits for the rest of a recording to be written.
const recordingPatience = time.Second

// recordings holds those that this process has begun, by absolute path. They are not kept in the option,
// since a function that dials again is likely to make its options again.
var recordings struct {
	sync.Mutex
	byPath map[string]*recordingFile
}

// A recordingFile is a recording, which one connection after another adds to.
type recordingFile struct {
	path     string
	recorder *recording.Recorder
	inSeries bool

	mu          sync.Mutex
	connections int
	inUse       bool
	logger      *slog.Logger // of the latest connection
}

func startRecording(path string, create func() (io.WriteCloser, error), logger *slog.Logger) (recorder, error) {
	abs, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("cannot record: %w", err)
	}
	recordings.Lock()
	defer recordings.Unlock()
	f := recordings.byPath[abs]
	if _, err := os.Lstat(abs); f == nil || err != nil {
		file, err := create()
		if err != nil {
			return nil, fmt.Errorf("cannot record: %w", err)
		}
		f = &recordingFile{path: path, logger: logger}
		_, f.inSeries = file.(*recording.Series)
		f.recorder = recording.NewRecorder(file, time.Now(), recording.FilePacing, f.logFailure)
		if recordings.byPath == nil {
			recordings.byPath = map[string]*recordingFile{}
		}
		recordings.byPath[abs] = f
	}
	return f, f.begin(logger)
}

func (f *recordingFile) begin(logger *slog.Logger) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.inUse {
		return fmt.Errorf("cannot record: %s is recording another connection; give each a file of its own", f.path)
	}
	f.inUse, f.logger = true, logger
	f.connections++
	f.recorder.Mark(time.Now(), recording.Connected, fmt.Sprintf("connection %d began", f.connections))
	return nil
}

func (f *recordingFile) sent(at time.Time, data []byte) { f.recorder.Add(at, recording.Sent, data) }

func (f *recordingFile) received(at time.Time, data []byte) {
	f.recorder.Add(at, recording.Received, data)
}

func (f *recordingFile) identified() {
	if f.inSeries {
		f.recorder.Mark(time.Now(), recording.Identified, "")
	}
}

func (f *recordingFile) end(cause error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.inUse = false
	f.recorder.Mark(time.Now(), recording.Disconnected, fmt.Sprintf("connection %d ended: %v", f.connections, cause))
	f.recorder.End()
}

func (f *recordingFile) wait() error {
	if err := f.recorder.Wait(recordingPatience); err != nil {
		return fmt.Errorf("the recording %s is incomplete: %w", f.path, err)
	}
	return nil
}

func (f *recordingFile) logFailure(err error) {
	f.mu.Lock()
	logger := cmp.Or(f.logger, slog.Default())
	f.mu.Unlock()
	logger.Error("recording stopped", "error", err)
}
