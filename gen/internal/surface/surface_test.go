package surface

import (
	"strings"
	"testing"
)

func TestReadRefusesWhatWouldNotCompile(t *testing.T) {
	for second, want := range map[string]string{
		"const T = 1":                   "T is declared twice",
		"func T() {}":                   "T is declared twice",
		"func (*T) F() {}":              "T.F is declared twice",
		"func (T) M() {}":               "T.M is declared twice",
		"type U struct{ A, B, A int }":  "U.A is declared twice",
		"type":                          "b.go:1",
		"const _ = 2; func (U) M() {} ": "",
	} {
		_, err := Read(map[string][]byte{
			"a.go": []byte("package p; const _ = 1; type T struct{ F int }; func (T) M() {}"),
			"b.go": []byte("package p; " + second),
		})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", second, err, want)
		}
	}
}
