package firmware_test

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// dictionary returns the JSON of a build that is large enough to span many records.
func dictionary(version string) []byte {
	var commands []string
	for i := range 150 {
		commands = append(commands, fmt.Sprintf(`"command_%x oid=%%c":%d`, i*i*7919, i+2))
	}
	return fmt.Appendf(nil, `{"commands":{%s},"responses":{},"version":%q}`, strings.Join(commands, ","), version)
}

func deflate(level int, text []byte) []byte {
	var stream bytes.Buffer
	w, err := zlib.NewWriterLevel(&stream, level)
	if err != nil {
		panic(err)
	}
	_, _ = w.Write(text) // to memory
	_ = w.Close()
	return stream.Bytes()
}

func noise(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}

// raw returns an image with these streams between stretches of code.
func raw(streams ...[]byte) []byte {
	image := noise(1001)
	for _, stream := range streams {
		image = slices.Concat(image, stream, noise(333))
	}
	return image
}

func hexRecord(kind byte, address uint16, data ...byte) string {
	record := append([]byte{byte(len(data)), byte(address >> 8), byte(address), kind}, data...)
	var sum byte
	for _, b := range record {
		sum -= b
	}
	return fmt.Sprintf(":%X%02X\n", record, sum)
}

const hexEnd = ":00000001FF\n"

// hexRecords returns each 16 bytes of an image as text that stands alone, with a
// linear address or a segment one.
func hexRecords(address uint32, image []byte, segments bool) []string {
	var records []string
	for data := range slices.Chunk(image, 16) {
		base := hexRecord(4, 0, byte(address>>24), byte(address>>16))
		if segments {
			base = hexRecord(2, 0, byte(address>>12)&0xf0, 0)
		}
		records = append(records, base+hexRecord(0, uint16(address), data...))
		address += 16
	}
	return records
}

func intelHex(address uint32, image []byte) string {
	return strings.Join(hexRecords(address, image, false), "") + hexEnd
}

func uf2Blocks(flags, family, address uint32, image []byte) [][]byte {
	var blocks [][]byte
	for data := range slices.Chunk(image, 256) {
		block := make([]byte, 512)
		for i, word := range []uint32{0x0a324655, 0x9e5d5157, flags, address, uint32(len(data)), uint32(len(blocks)), 0, family} {
			binary.LittleEndian.PutUint32(block[4*i:], word)
		}
		copy(block[32:], data)
		binary.LittleEndian.PutUint32(block[508:], 0x0ab16f30)
		blocks, address = append(blocks, block), address+256
	}
	return blocks
}

func shuffled[T any](list []T) []T {
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list
}
