package host

import (
	"os"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A capture is a recording of every message of a firmware, with that firmware's SDK.
type capture struct {
	path, dictionary string
	decode           func([]byte, *codec.Binding) (codec.Message, int, error)
}

func TestCapturesDecodeThroughGeneratedTypesAndBack(t *testing.T) {
	if len(captures) == 0 {
		t.Fatal("no captures")
	}
	for _, c := range captures {
		b := codec.Bind(dictionary(t, c.dictionary))
		want := strings.Split(strings.TrimSuffix(string(must(os.ReadFile(c.path+".txt"))), "\n"), "\n")
		var scanner wire.Scanner
		scanner.Feed(must(os.ReadFile(c.path + ".bin")))
		for frame := scanner.Next(); frame != nil; frame = scanner.Next() {
			for content := frame.Content; len(content) > 0; want = want[1:] {
				m, n, err := c.decode(content, b)
				if err != nil || m.String() != want[0] {
					t.Fatalf("%s: decoded %v, %v; want %s", c.path, m, err, want[0])
				}
				content = content[n:]
				encoded := must(m.Append(nil, b))
				if back, n, err := c.decode(encoded, b); err != nil || n != len(encoded) || back.String() != want[0] {
					t.Fatalf("%s: %s came back as %v, %v", c.path, want[0], back, err)
				}
			}
		}
		if len(want) > 0 {
			t.Errorf("%s: %d messages were not found", c.path, len(want))
		}
	}
}
