//go:build !linux

package timer

// OfKernel is [OfGo], since only Linux has a timer that Go's poller can wait for.
func OfKernel() Timer { return OfGo() }
