//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
	"testing"
	"time"
)

func TestEndsOnSIGTERMAsOnSIGINT(t *testing.T) {
	for _, sig := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		signal.Notify(make(chan os.Signal, 1), sig) // so that one which comes before main listens does no harm
		ended := make(chan struct{})
		go func() { main(); close(ended) }()
		for again, patience, running := time.Tick(20*time.Millisecond), time.After(time.Minute), true; running; {
			select {
			case <-again:
				if err := syscall.Kill(os.Getpid(), sig); err != nil {
					t.Fatal(err)
				}
			case <-ended:
				running = false
			case <-patience:
				t.Fatalf("it goes on after %v", sig)
			}
		}
	}
}
