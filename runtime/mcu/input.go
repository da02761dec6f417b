package mcu

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// emptyReads in quick succession mean a broken stream, which would otherwise spin
// the reader. A port with a read timeout returns nothing too, but takes its time.
const emptyReads = 100

func (c *Conn) read(buf []byte) (int, error) {
	if c.direct != nil {
		if n := c.direct.read(buf); n > 0 {
			return n, nil
		}
	}
	for {
		start := c.now()
		for range emptyReads {
			if n, err := c.stream.Read(buf); n > 0 || err != nil {
				return n, err
			}
			if err := c.Err(); err != nil {
				return 0, err
			}
		}
		if c.now()-start < emptyReads*time.Millisecond/2 {
			return 0, io.ErrNoProgress
		}
	}
}

func (c *Conn) readLoop() {
	buf := make([]byte, 4096)
	for running := true; running; {
		n, err := c.read(buf)
		now := c.now()
		c.capture.record(c.capture.received, buf[:n])

		c.mu.Lock()
		c.receive(buf[:n], now)
		if err != nil {
			c.fail(fmt.Errorf("%w: %w", ErrDisconnected, err))
		}
		yield := c.crowded
		c.crowded = false
		c.pump()
		running = c.err == nil
		c.mu.Unlock()
		if yield {
			runtime.Gosched() // a handler that is behind may only lack a processor
		}
	}
}

func (c *Conn) receive(data []byte, now time.Duration) {
	c.stats.BytesReceived += uint64(len(data))
	c.scanner.Feed(data)
	for c.err == nil {
		f := c.scanner.Next()
		if f == nil {
			return
		}
		if c.announcesRestart(f) {
			c.fail(ErrRestarted)
			return
		}
		if block, ok := c.link.Receive(f, now); ok {
			c.receiveMessages(f.Content, block, now)
		}
	}
}

// announcesRestart looks for the starting message, before the link judges a sequence
// number that would mean nothing. A reset often puts a stray byte on a UART, which
// would make that very block look damaged.
func (c *Conn) announcesRestart(f *wire.Frame) bool {
	if f.Err == nil {
		if f.Seq != 0 || len(f.Content) == 0 {
			return false
		}
		m, _, _, err := c.split(f.Content)
		return err == nil && m.role == starting
	}
	if !f.More {
		c.damage = c.damage[:0]
	}
	c.damage = append(c.damage, f.Damage...)
	c.damage = c.damage[:copy(c.damage, c.damage[max(0, len(c.damage)-wire.MaxBlock):])]
	// Damage ends at the first sync byte, which the block's id or CRC may hold.
	block := c.startingBlock[:bytes.IndexByte(c.startingBlock, wire.Sync)+1]
	return len(block) > 0 && bytes.HasSuffix(c.damage, block)
}

// receiveMessages handles what the MCU sent after it had accepted this block.
func (c *Conn) receiveMessages(content []byte, block uint64, now time.Duration) {
	for len(content) > 0 && c.err == nil {
		m, size, oid, err := c.split(content)
		if err == nil && m.Kind == parse.Command {
			err = fmt.Errorf("%s is a command", m.Name)
		}
		if err != nil {
			if c.identified { // before that, anything but identify_response is unknown
				c.invalidResponse(content, err)
			}
			return
		}
		encoded := content[:size]
		content = content[size:]

		// Subscribers come first, so that what a query returns is already theirs.
		c.publish(m, oid, encoded, now)
		switch m.role {
		case starting:
			c.fail(ErrRestarted)
		case shutdown, isShutdown, stateReport:
			c.noteState(m, encoded, block, now)
		default:
		}
		if m.Kind == parse.Output && c.log != nil {
			c.logAt(slog.LevelInfo, "firmware output", slog.String("text", c.decode(encoded).String()))
		}
		if c.err == nil {
			c.answerQuery(m.ID, oid, encoded, block, now)
		}
	}
}

func (c *Conn) invalidResponse(content []byte, err error) {
	c.stats.InvalidResponses++
	if c.log != nil {
		c.logAt(slog.LevelWarn, "invalid response", slog.String("error", err.Error()),
			slog.String("bytes", fmt.Sprintf("%x", content[:min(len(content), wire.MaxContent)])))
	}
}
