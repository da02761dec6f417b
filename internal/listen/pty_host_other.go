//go:build unix && !linux

package listen

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"
)

// Accept returns at once. Here a terminal loses its settings unless we keep the hosts' end open, so we
// cannot see hosts come and go, and they all count as one.
func (t *terminal) Accept(ctx context.Context) (io.ReadWriteCloser, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return &terminalHost{terminal: t, ends: t.ends}, errors.Join(ctx.Err(), t.ends.ours.SetDeadline(time.Time{}))
}

type terminalHost struct {
	terminal *terminal
	ends
	over sync.Once
}

func (h *terminalHost) Read(p []byte) (int, error) {
	n, err := h.ours.Read(p)
	if err != nil {
		_ = h.Close() // if that is what has interrupted the read, this waits for it
	}
	return n, err
}

func (h *terminalHost) Close() (err error) {
	h.over.Do(func() { err = errors.Join(h.ours.SetDeadline(time.Unix(1, 0)), h.terminal.renew()) })
	return err
}
