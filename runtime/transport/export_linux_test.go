package transport

import (
	"io"
	"slices"
	"testing"
)

// NewTestBus puts each firmware on one fake CAN bus, as a node with the UUID
// that is its key, and returns a function that opens a node.
func NewTestBus(t *testing.T, firmwares map[[6]byte]io.ReadWriter) func([6]byte) (io.ReadWriteCloser, error) {
	bus := newSocketBus(t)
	for id, firmware := range firmwares {
		n := &fakeNode{uuid: id, app: Klipper, firmware: firmware}
		bus.nodes = append(bus.nodes, n)
		go func() {
			buf := make([]byte, 192)
			for size, err := firmware.Read(buf); err == nil; size, err = firmware.Read(buf) {
				bus.with(func() {
					for data := range slices.Chunk(buf[:size], 8) {
						if n.canID != 0 {
							bus.deliver(nil, n.canID+1, string(data))
						}
					}
				})
			}
		}()
	}
	return func(id [6]byte) (io.ReadWriteCloser, error) { return bus.network().open(t.Context(), id) }
}
