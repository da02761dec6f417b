package device

import (
	"context"

	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// A Reader gives one goroutine what a sensor reports. Each has its own place among the reports, so it
// takes nothing from another, and counts as lost only what it has missed itself. A sensor's own Read
// is one such reader, and its NewReader makes more.
type Reader[T any] interface {
	Read(ctx context.Context) (T, error)
}

// ErrSecondReader is what a Read of a button or a stream returns when what it was waiting for has gone
// to another goroutine, which was in the same Read before it.
var ErrSecondReader = safety.Errorf("another goroutine is in the same Read, and each would miss what the other takes: " +
	"give each its own, from NewReader")
