package parse_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/kgen-project/kgen/parse"
)

func compress(t *testing.T, format string, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	var w io.WriteCloser = zlib.NewWriter(&out)
	if format == "gzip" {
		w = gzip.NewWriter(&out)
	}
	_, err := w.Write(data)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func inUTF16(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestEveryWayOfStoringGivesTheSameText(t *testing.T) {
	const text = `{"commands":{"é":1}}`
	bzipped, _ := base64.StdEncoding.DecodeString("QlpoOTFBWSZTWXuw+/sAAAeZlBAAIBAsA4gKACAIACAAMQAACJoyabEiBaYa3GzYK86wfF3JFOFCQe7D7+w=")
	for name, data := range map[string][]byte{
		"zlib":                compress(t, "zlib", []byte(text)),
		"bzip2":               bzipped,
		"gzip of zlib":        compress(t, "gzip", compress(t, "zlib", []byte(text))),
		"byte order mark":     []byte("\ufeff" + text),
		"PowerShell redirect": inUTF16(binary.LittleEndian, "\ufeff"+text),
		"gzip of UTF-16":      compress(t, "gzip", inUTF16(binary.BigEndian, "\ufeff"+text)),
	} {
		if dict, err := parse.Parse(data); err != nil || string(dict.JSON) != text {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestBytesThatAreNotUTF8StayInTheJSON(t *testing.T) {
	const text = "{\"commands\":{},\"version\":\"20 \xb0C\"}"
	if dict, err := parse.Parse([]byte(text)); err != nil || string(dict.JSON) != text {
		t.Errorf("got %+v and %v", dict, err)
	}
}

func TestDamagedCompressionIsNamed(t *testing.T) {
	data := compress(t, "zlib", []byte(current))
	_ = wantError(t, string(data[:40]), "cut off")
	data[len(data)-1]++
	_ = wantError(t, string(data), "damaged")
}

func TestWrongFileIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		" \r\n":                            "empty",
		"<!DOCTYPE html><title>":           "web page",
		"# mine\n[mcu]\nserial: /dev/x\n":  "printer.cfg",
		"Starting Klippy...\n[mcu]\n":      "klippy.log",
		"{\x00\"\x00a\x00\"\x00":           "no byte order mark",
		"404: Not Found":                   "HTTP error",
		"\x00\x50\x00\x20\xc1\x01\x00\x08": "binary",
		`{"name": "package"}`:              `no "commands"`,
	} {
		if err := wantError(t, text, want); !errors.Is(err, parse.ErrNotDictionary) {
			t.Errorf("%v is not ErrNotDictionary", err)
		}
	}
}

func TestAnMCUGivesJSONThatIsPlainOrInZlib(t *testing.T) {
	const text = ` {"commands":{"a":2}}`
	packed := compress(t, "zlib", []byte(text))
	for _, data := range [][]byte{[]byte(text), packed} {
		if dict, err := parse.FromMCU(data); err != nil || string(dict.JSON) != text || dict.ByID(2).Name != "a" {
			t.Errorf("%q gives %+v and %v", data, dict, err)
		}
	}
	for want, data := range map[string][]byte{
		"zlib stream is cut off": packed[:12],
		"JSON is cut off":        []byte(text[:12]),
		"not with a JSON object": nil,
		"4 MiB":                  compress(t, "zlib", bytes.Repeat([]byte("{"), parse.MaxSize+1)),
	} {
		if _, err := parse.FromMCU(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
