// Package relay passes bytes unchanged between an MCU and one host after another, and tells recorders
// of all that happens. It knows nothing of the protocol.
//
// It behaves as a cable would. The MCU stays connected while hosts come and go, and what it sends to
// nobody is recorded and dropped. When the MCU goes, its host is hung up on, and nothing that a host
// sends is kept for the MCU's return: a command must not run late, or on a board that has restarted.
package relay

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/kgen-project/kgen/internal/recording"
)

const (
	readSize    = 4096
	reopenPause = 50 * time.Millisecond
	// linger is how long a host that has finished writing still gets its answers, unless the next comes.
	linger = time.Second
)

// A Relay joins hosts to an MCU. Closing any of its streams must interrupt that one's Read and Write.
type Relay struct {
	// Name is what marks call the MCU.
	Name string
	// Accept waits for the next host.
	Accept func(context.Context) (io.ReadWriteCloser, error)
	// Reopen is called, again and again if it fails, once the MCU has gone.
	Reopen    func(context.Context) (io.ReadWriteCloser, error)
	Recorders []*recording.Recorder

	mu        sync.Mutex
	mcu, host io.ReadWriteCloser // nil while there is none

	// toHost keeps the MCU's bytes in order, and is held while writing them.
	toHost    sync.Mutex
	unclaimed backlog
}

// Run relays to mcu, which it closes, until ctx ends or Accept fails.
func (r *Relay) Run(ctx context.Context, mcu io.ReadWriteCloser) error {
	ctx, cancel := context.WithCancel(ctx)
	r.replace(&r.mcu, mcu)
	r.mark(recording.Connected, "the MCU at %s is connected", r.Name)
	var following sync.WaitGroup
	following.Go(func() { r.followMCU(ctx, mcu) })
	err := r.serveHosts(ctx)
	cancel()
	r.replace(&r.host, nil)
	following.Wait()
	return err
}

// replace closes the stream in place, which is r.mcu or r.host, and puts next there.
func (r *Relay) replace(place *io.ReadWriteCloser, next io.ReadWriteCloser) {
	r.mu.Lock()
	last := *place
	*place = next
	r.mu.Unlock()
	if last != nil {
		_ = last.Close() // it has gone or is being hung up on
	}
}

func (r *Relay) current(place *io.ReadWriteCloser) io.ReadWriteCloser {
	r.mu.Lock()
	defer r.mu.Unlock()
	return *place
}

func (r *Relay) mark(kind recording.Kind, format string, args ...any) {
	now, words := time.Now(), fmt.Sprintf(format, args...)
	for _, recorder := range r.Recorders {
		recorder.Mark(now, kind, words)
	}
}

// pass reads from one stream and calls deliver, until the stream fails or ctx ends. It records the bytes before it
// delivers them, so that no answer is recorded before its question.
func (r *Relay) pass(ctx context.Context, from io.ReadCloser, kind recording.Kind, deliver func([]byte)) error {
	defer context.AfterFunc(ctx, func() { _ = from.Close() })()
	for buf := make([]byte, readSize); ; {
		n, err := from.Read(buf)
		if n > 0 {
			now := time.Now()
			for _, recorder := range r.Recorders {
				recorder.Add(now, kind, buf[:n])
			}
			deliver(buf[:n])
		}
		if err != nil {
			return err
		}
	}
}

func (r *Relay) serveHosts(ctx context.Context) error {
	for number := 1; ; number++ {
		host, err := r.Accept(ctx)
		if err != nil {
			if ctx.Err() != nil {
				return nil //nolint:nilerr // being told to stop is how serving ends
			}
			return err
		}
		r.mark(recording.Connected, "host %d connected", number)
		r.replace(&r.host, host)
		go r.sendToHost(nil)                               // what has just come may be meant for it
		_ = r.pass(ctx, host, recording.Sent, r.sendToMCU) // a host may leave in any way
		if ctx.Err() != nil {
			return nil //nolint:nilerr // as above
		}
		r.mark(recording.Disconnected, "host %d disconnected", number)
		time.AfterFunc(linger, func() { _ = host.Close() })
	}
}

func (r *Relay) sendToMCU(data []byte) {
	if mcu := r.current(&r.mcu); mcu != nil {
		_, _ = mcu.Write(data) // if the MCU has gone, reading from it fails too; other loss is the protocol's to mend
	}
}

func (r *Relay) sendToHost(data []byte) {
	r.toHost.Lock()
	defer r.toHost.Unlock()
	if host := r.current(&r.host); host != nil && r.unclaimed.writeTo(host) == nil {
		if len(data) == 0 {
			return
		}
		if _, err := host.Write(data); err == nil {
			return
		}
	}
	r.unclaimed.add(data)
}

func (r *Relay) followMCU(ctx context.Context, mcu io.ReadWriteCloser) {
	defer r.replace(&r.mcu, nil)
	for {
		err := r.pass(ctx, mcu, recording.Received, r.sendToHost)
		if ctx.Err() != nil {
			return
		}
		r.mark(recording.Disconnected, "the MCU has gone (%v); until it is back, what a host sends is dropped", err)
		// The order matters. Hanging up makes a new pseudo-terminal, which must not get the number of the MCU's: a
		// link that the firmware has left behind would then lead to the relay itself.
		r.replace(&r.host, nil)
		r.replace(&r.mcu, nil)
		if mcu = r.awaitMCU(ctx); mcu == nil {
			return
		}
		r.mark(recording.Connected, "the MCU at %s is back", r.Name)
		r.replace(&r.mcu, mcu)
	}
}

// awaitMCU returns nil once ctx has ended.
func (r *Relay) awaitMCU(ctx context.Context) io.ReadWriteCloser {
	for told := ""; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(reopenPause):
		}
		mcu, err := r.Reopen(ctx)
		if err == nil {
			return mcu
		}
		if ctx.Err() == nil && err.Error() != told {
			told = err.Error()
			r.mark(recording.Disconnected, "the MCU is not back: %s", told)
		}
	}
}
