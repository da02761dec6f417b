package mcu

import (
	"fmt"
	"io"
	"sync"
)

// A capture records the bytes of both directions.
type capture struct {
	sent, received io.Writer

	mu     sync.Mutex
	closed bool
	err    error
}

func (c *capture) record(w io.Writer, data []byte) {
	if w == nil || len(data) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed || c.err != nil {
		return
	}
	if _, err := w.Write(data); err != nil {
		c.err = fmt.Errorf("the capture is incomplete: %w", err)
	}
}

func (c *capture) close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	return c.err
}
