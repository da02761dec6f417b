package static_test

import (
	"path/filepath"
	"testing"

	"github.com/kgen-project/kgen/internal/test/testenv"
)

func BenchmarkKlippersHost(b *testing.B) {
	klippy := filepath.Join(testenv.Klipper(b), "klippy")
	b.ReportAllocs()
	for b.Loop() {
		if _, err := check(b, klippy); err != nil {
			b.Fatal(err)
		}
	}
}
