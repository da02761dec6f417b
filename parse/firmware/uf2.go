package firmware

import "encoding/binary"

const (
	uf2Start      = "UF2\n\x57\x51\x5d\x9e"
	uf2End        = "\x30\x6f\xb1\x0a"
	uf2BlockSize  = 512
	uf2HeaderSize = 32
	uf2MaxPayload = uf2BlockSize - uf2HeaderSize - len(uf2End)

	uf2NotFlash  = 0x0001
	uf2HasFamily = 0x2000
)

// readUF2 returns what a UF2 file's blocks write. As a bootloader does, it passes
// over any block that is not a good one.
func readUF2(file []byte) *memory {
	m := new(memory)
	for ; len(file) >= uf2BlockSize; file = file[uf2BlockSize:] {
		if string(file[:len(uf2Start)]) != uf2Start || string(file[uf2BlockSize-len(uf2End):uf2BlockSize]) != uf2End {
			continue
		}
		word := func(i int) uint32 { return binary.LittleEndian.Uint32(file[4*i:]) }
		flags, address, size, family := word(2), word(3), word(4), word(7)
		if flags&uf2NotFlash != 0 || size > uint32(uf2MaxPayload) {
			continue
		}
		if flags&uf2HasFamily == 0 {
			family = 0
		}
		if m.data == nil {
			m.data = make([]byte, 0, len(file)/uf2BlockSize*uf2MaxPayload)
		}
		m.add(family, address, file[uf2HeaderSize:][:size])
	}
	return m
}
