package mcu_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/recording"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// recorded is what a recording holds.
type recorded struct {
	sent, received []byte
	marks          []string
	firstWith      map[recording.Kind]time.Duration // when the bytes "marker" first passed
	end            error
}

func readRecording(t *testing.T, path string) recorded {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := recording.NewReader(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	all := recorded{firstWith: map[recording.Kind]time.Duration{}}
	for {
		record, err := reader.Next()
		switch {
		case err != nil:
			all.end = err
			return all
		case record.Kind == recording.Sent:
			all.sent = append(all.sent, record.Data...)
		case record.Kind == recording.Received:
			all.received = append(all.received, record.Data...)
		default:
			all.marks = append(all.marks, string(record.Data))
		}
		if all.firstWith[record.Kind] == 0 && bytes.Contains(record.Data, []byte("marker")) {
			all.firstWith[record.Kind] = record.Time
		}
	}
}

func TestARecordingHoldsBothDirectionsWithTheirTimes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "link.rec")
	synctest.Test(t, func(t *testing.T) {
		var sent, received bytes.Buffer
		start := time.Now()
		r := connect(t, sim.Config{Wire: sim.Wire{Latency: 3 * time.Millisecond}}, mcu.WithRecording(path), mcu.WithCapture(&sent, &received))
		elapse(1234 * time.Millisecond)
		asked := time.Since(start)
		_, err := r.board.DebugPing(r.ctx, klipper.DebugPing{Data: []byte("marker")}, nil)
		r.ok(err)
		elapse(time.Second)
		got := readRecording(t, path)
		if got.firstWith[recording.Sent] != asked || got.firstWith[recording.Received] != asked+6*time.Millisecond {
			t.Errorf("a second later, the file has the ping and the pong at %v; it was sent at %v", got.firstWith, asked)
		}

		r.ok(r.conn.Close())
		got = readRecording(t, path)
		if !bytes.Equal(got.sent, sent.Bytes()) || !bytes.Equal(got.received, received.Bytes()) || !errors.Is(got.end, io.EOF) {
			t.Errorf("recorded %d and %d bytes of %d and %d, and then %v", len(got.sent), len(got.received), sent.Len(), received.Len(), got.end)
		}
	})
}

func TestOneRecordingHoldsEveryConnectionOfSupervise(t *testing.T) {
	path := filepath.Join(t.TempDir(), "link.rec")
	synctest.Test(t, func(t *testing.T) {
		board, runs := sim.Start(t, sim.Config{}), 0
		err := mcu.Supervise(t.Context(), func(ctx context.Context) (*mcu.Conn, error) {
			return mcu.Open(ctx, board.Connect(), mcu.WithRecording(path))
		}, func(ctx context.Context, conn *mcu.Conn) error {
			if runs++; runs == 1 {
				return conn.Reset(ctx)
			}
			return nil
		}, mcu.WithSupervisorLogger(nil))
		got := readRecording(t, path)
		if err != nil || !errors.Is(got.end, io.EOF) || !slices.Equal(got.marks, []string{
			"connection 1 began", "connection 1 ended: " + mcu.ErrRestarted.Error(),
			"connection 2 began", "connection 2 ended: " + mcu.ErrClosed.Error(),
		}) {
			t.Errorf("%v; the recording has %q, and then %v", err, got.marks, got.end)
		}
	})
}

func TestARecordingTakesNoFileThatIsAnothers(t *testing.T) {
	theirs, busy := filepath.Join(t.TempDir(), "theirs"), filepath.Join(t.TempDir(), "busy")
	synctest.Test(t, func(t *testing.T) {
		r := connect(t, sim.Config{}, mcu.WithRecording(busy))
		r.ok(os.WriteFile(theirs, []byte("mine"), 0o600))
		second := sim.Start(t, sim.Config{})
		_, err := mcu.Open(r.ctx, second.Connect(), mcu.WithRecording(theirs))
		r.is(err, os.ErrExist)
		if data, _ := os.ReadFile(theirs); string(data) != "mine" {
			t.Errorf("the file now holds %q", data)
		}
		if _, err := mcu.Open(r.ctx, second.Connect(), mcu.WithRecording(busy)); err == nil || !strings.Contains(err.Error(), "another connection") {
			t.Errorf("a second connection to one recording gives %v", err)
		}
	})
}

func TestARecordingThatFailsIsReportedAndTheLinkGoesOn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "link.rec")
	synctest.Test(t, func(t *testing.T) {
		first := connect(t, sim.Config{}, mcu.WithRecording(path))
		first.ok(errors.Join(first.conn.Close(), os.Truncate(path, 1)))

		var log bytes.Buffer
		r := connect(t, sim.Config{}, mcu.WithRecording(path), mcu.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		elapse(time.Second)
		if !strings.Contains(log.String(), "recording stopped") {
			t.Errorf("the log has %q", &log)
		}
		_, err := r.board.DebugPing(r.ctx, klipper.DebugPing{}, nil)
		r.ok(err)
		if err := r.conn.Close(); err == nil || !strings.Contains(err.Error(), "link.rec is incomplete") {
			t.Errorf("Close gives %v", err)
		}
	})
}
