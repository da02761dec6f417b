package console

import (
	"bytes"
	"context"
	"io"
	"strings"
	"sync"
)

const (
	ctrlC = '\x03'
	// abandonKey stands for Ctrl-C, which the line editor would take for the end of input.
	abandonKey = '\a'
)

// A keyboard reads keys all the time, so that Ctrl-C can stop a line that is running.
type keyboard struct {
	keys    chan []byte
	pending []byte
	done    <-chan struct{} // ends the input

	mu      sync.Mutex
	running context.CancelFunc // of the line that is running, if any
}

func newKeyboard(ctx context.Context, in io.Reader) *keyboard {
	const typeAhead = 1024 // reads, of what is typed or pasted while a line runs
	k := &keyboard{keys: make(chan []byte, typeAhead), done: ctx.Done()}
	go k.pump(in)
	return k
}

func (k *keyboard) pump(in io.Reader) {
	defer close(k.keys)
	// The editor knows Home and End as xterm sends them, but not as tmux or PuTTY do.
	translate := strings.NewReplacer("\x1b[1~", "\x1b[H", "\x1b[4~", "\x1b[F", "\x1bOH", "\x1b[H", "\x1bOF", "\x1b[F", string(ctrlC), string(abandonKey))
	for buf := make([]byte, 1024); ; {
		n, err := in.Read(buf)
		if bytes.IndexByte(buf[:n], ctrlC) >= 0 && k.interrupt() {
			continue
		}
		select {
		case k.keys <- []byte(translate.Replace(string(buf[:n]))):
		case <-k.done:
			return
		}
		if err != nil {
			return
		}
	}
}

// interrupt cancels the running line and drops what was typed ahead. It reports
// whether there was such a line.
func (k *keyboard) interrupt() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.running == nil {
		return false
	}
	for len(k.keys) > 0 { // nothing else receives while a line runs
		<-k.keys
	}
	k.pending = nil
	k.running()
	return true
}

// interruptible calls run with a context that Ctrl-C ends.
func (k *keyboard) interruptible(ctx context.Context, run func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	k.setRunning(cancel)
	defer k.setRunning(nil)
	return run(ctx)
}

func (k *keyboard) setRunning(cancel context.CancelFunc) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.running = cancel
}

// Read gives the editor at most one line, so that the rest of a paste stays where
// interrupt can drop it.
func (k *keyboard) Read(p []byte) (int, error) {
	for len(k.pending) == 0 {
		var open bool
		select {
		case k.pending, open = <-k.keys:
		case <-k.done:
		}
		if !open {
			return 0, io.EOF
		}
	}
	line := k.pending
	if i := bytes.IndexAny(line, "\r\n"); i >= 0 && !bytes.HasPrefix(line[i:], []byte("\r\n")) {
		line = line[:i+1]
	} else if i >= 0 {
		line = line[:i+2]
	}
	n := copy(p, line)
	k.pending = k.pending[n:]
	return n, nil
}
