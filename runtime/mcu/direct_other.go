//go:build !linux

package mcu

import "io"

// A descriptor is used directly only on Linux.
type descriptor struct{}

func newDescriptor(io.ReadWriteCloser, bool) *descriptor { return nil }

func (*descriptor) readAll([]byte, func([]byte) bool) (more bool) { return true }

func (*descriptor) write([]byte) int { return 0 }

func (*descriptor) expectAnswer(bool) {}
