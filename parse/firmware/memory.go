package firmware

import (
	"bytes"
	"cmp"
	"slices"
)

const (
	erased = 0xff
	// maxGap is how much of a gap is kept. Some tools leave erased bytes out of an
	// image, and compressed data has short runs of them.
	maxGap = 8
)

// A memory is what an image writes where, in the image's order.
type memory struct {
	data   []byte // of all writes, one after another
	writes []write
}

type write struct {
	space   uint32 // the UF2 family: each has addresses of its own
	address uint32
	size    uint32
	at      uint32 // its place in the flattened memory
}

func (w *write) start() uint64 { return uint64(w.space)<<32 | uint64(w.address) }

func (m *memory) add(space, address uint32, data []byte) {
	m.data = append(m.data, data...)
	w := write{space: space, address: address, size: uint32(len(data))}
	if n := len(m.writes); n > 0 && m.writes[n-1].start()+uint64(m.writes[n-1].size) == w.start() {
		m.writes[n-1].size += w.size
	} else if w.size > 0 {
		m.writes = append(m.writes, w)
	}
}

// flatten calls visit with the memory's content in the order of its addresses. If
// writes overlap, as when two images are joined, it does so twice: with the earlier
// writes on top, and with the later ones.
func (m *memory) flatten(visit func([]byte)) {
	size, overlap := m.place()
	flat := bytes.Repeat([]byte{erased}, size)
	if overlap {
		data := m.data
		for _, w := range slices.Backward(m.writes) {
			from := len(data) - int(w.size)
			copy(flat[w.at:], data[from:])
			data = data[:from]
		}
		visit(flat)
	}
	data := m.data
	for _, w := range m.writes {
		data = data[copy(flat[w.at:], data[:w.size]):]
	}
	visit(flat)
}

// place gives each write its place, and returns the size of the whole.
func (m *memory) place() (size int, overlap bool) {
	order := make([]int32, len(m.writes))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(m.writes[a].start(), m.writes[b].start()) })

	var end uint64 // the address that size stands for
	for _, i := range order {
		w := &m.writes[i]
		if w.start() >= end {
			size += int(min(w.start()-end, maxGap))
			end = w.start()
		} else {
			overlap = true
		}
		w.at = uint32(size) - uint32(end-w.start())
		if last := w.start() + uint64(w.size); last > end {
			size += int(last - end)
			end = last
		}
	}
	return size, overlap
}
