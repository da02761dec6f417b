package wire_test

import (
	"fmt"

	"github.com/kgen-project/kgen/runtime/wire"
)

func Example() {
	msg := wire.AppendInt(nil, 12)
	msg = wire.AppendInt(msg, 7458)
	stream := wire.AppendBlock([]byte("noise~"), 3, msg)

	var s wire.Scanner
	s.Feed(stream)
	for f := s.Next(); f != nil; f = s.Next() {
		if f.Err != nil {
			fmt.Printf("%d bytes of damage at offset %d\n", f.Len, f.Offset)
			continue
		}
		id, n := wire.ConsumeInt(f.Content, 0)
		value, _ := wire.ConsumeInt(f.Content, n)
		fmt.Printf("block %d: message %d, value %d\n", f.Seq, id, value)
	}
	// Output:
	// 6 bytes of damage at offset 0
	// block 3: message 12, value 7458
}
