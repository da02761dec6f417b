//go:build unix

package main

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestItEndsCleanlyAndStartsAgain(t *testing.T) {
	r := &Rig{T: t, Board: sim.Start(t, sim.Config{})}
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go func() {
		for {
			host, err := listener.Accept()
			if err != nil {
				return
			}
			board := r.Board.Connect()
			go func() { _, _ = io.Copy(board, host) }() // both end with the connection
			go func() { _, _ = io.Copy(host, board) }()
		}
	}()

	recordings := t.TempDir()
	for range 2 {
		ctx, stop := signal.NotifyContext(t.Context(), syscall.SIGTERM)
		ended := make(chan error, 1)
		go func() { ended <- serve(ctx, "tcp://"+listener.Addr().String(), recordings) }()
		for r.Pin("PB4").Level() == 0 && len(ended) == 0 {
			time.Sleep(10 * time.Millisecond)
		}
		status := string(Must(json.Marshal(monitor.Status())))
		if !strings.Contains(status, `"State":"running"`) || !strings.Contains(status, `"Connected":true`) {
			t.Errorf("the status is %s", status)
		}
		r.OK(syscall.Kill(os.Getpid(), syscall.SIGTERM))
		r.Is(<-ended, context.Canceled)
		stop()
		if r.Running(); r.Pin("PB4").Level() != 0 {
			t.Fatal("the heater is on")
		}
	}
	if info := Must(os.Stat(filepath.Join(recordings, "link-000001.rec"))); info.Size() < 1000 {
		t.Errorf("the recording has %d bytes", info.Size())
	}
}
