package mcu

import (
	"context"
	"log/slog"
	"time"
)

const logBacklog = 256

// startLog gives the logger its own goroutine, as if it were a handler.
func (c *Conn) startLog(logger *slog.Logger) {
	if logger == nil {
		return
	}
	handler, ctx := logger.Handler(), context.Background()
	c.log = newInbox(logBacklog, func(r *slog.Record) {
		if handler.Enabled(ctx, r.Level) {
			_ = handler.Handle(ctx, *r) // as slog.Logger does
		}
	})
}

func (c *Conn) logAt(level slog.Level, text string, attrs ...slog.Attr) {
	if c.log == nil || c.err != nil {
		return
	}
	r := slog.NewRecord(time.Now(), level, text, 0)
	r.AddAttrs(attrs...)
	c.log.put(&r)
}
