//go:build !unix

package mcu

import "io"

// A directWriter exists only where descriptors can be non-blocking.
type directWriter struct{}

func newDirectWriter(io.ReadWriteCloser, bool) *directWriter { return nil }

func (*directWriter) write([]byte) int { return 0 }
