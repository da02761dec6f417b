package relay

import (
	"bytes"
	"io"
	"time"
)

const (
	// grace covers the time from a host's connecting to the relay's noticing it.
	grace     = 50 * time.Millisecond
	maxPieces = 1024
)

// A backlog is what the MCU has sent very recently, while no host seemed to be connected. The relay notices a new
// host a little late, so those bytes may be meant for it.
type backlog struct{ pieces []piece }

type piece struct {
	at   time.Time
	data []byte
}

func (b *backlog) add(data []byte) {
	if b.expire(); len(data) > 0 {
		b.pieces = append(b.pieces, piece{time.Now(), bytes.Clone(data)})
	}
}

func (b *backlog) expire() {
	for len(b.pieces) > maxPieces || len(b.pieces) > 0 && time.Since(b.pieces[0].at) > grace {
		b.pieces = b.pieces[1:]
	}
}

// writeTo keeps what the host does not take.
func (b *backlog) writeTo(host io.Writer) error {
	for b.expire(); len(b.pieces) > 0; b.pieces = b.pieces[1:] {
		if _, err := host.Write(b.pieces[0].data); err != nil {
			return err
		}
	}
	return nil
}
