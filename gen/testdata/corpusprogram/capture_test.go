package host

import (
	"fmt"
	"os"
	"reflect"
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

func TestCapturesComeBackUnchangedButForFlags(t *testing.T) {
	messages := 0
	for _, c := range captures {
		b := codec.Bind(dictionary(t, c.dictionary))
		lines := strings.Split(strings.TrimSuffix(string(must(os.ReadFile(c.path+".txt"))), "\n"), "\n")
		var scanner wire.Scanner
		scanner.Feed(must(os.ReadFile(c.path + ".bin")))
		for frame := scanner.Next(); frame != nil; frame = scanner.Next() {
			for content := frame.Content; len(content) > 0; messages++ {
				var want codec.Untyped
				size := must(want.Decode(content, b))
				m, n, err := c.decode(content, b)
				if err != nil || n != size {
					t.Fatalf("%s: %v: read %d of %d bytes, %v", c.path, want, n, size, err)
				}
				text := lines[0] // as Klipper's own parser prints it
				for i := range want.Args {
					if reflect.TypeOf(m).Field(i).Type.Kind() == reflect.Bool && want.Args[i].Int > 1 {
						param := " " + want.Message.Params[i].Name + "="
						text = strings.Replace(text, fmt.Sprint(param, want.Args[i].Int), param+"1", 1)
						want.Args[i].Int = 1
					}
				}
				if m.String() != text {
					t.Fatalf("%s: decoded %v, want %s", c.path, m, text)
				}
				if got, err := m.Append(nil, b); string(got) != string(must(want.Append(nil, b))) {
					t.Fatalf("%s: %v came back as %v, %x, %v", c.path, want, m, got, err)
				}
				content, lines = content[n:], lines[1:]
			}
		}
		if len(lines) > 0 {
			t.Errorf("%s: %d messages were not found", c.path, len(lines))
		}
	}
	if messages == 0 {
		t.Fatal("no captures")
	}
}
