package progress

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestABarAppearsOnlyForSlowWorkAndIsErased(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		bar := newBar(&screen, 80, "print.bin", 2_000_000)
		bar.Set(1000)
		bar.Clear()
		time.Sleep(time.Second)
		bar.Set(500_000)
		bar.Set(600_000) // too soon to draw again
		bar.Clear()
		if want := "\r\x1b[K[=====               ]  25% of 2.0 MB print.bin\r\x1b[K"; screen.String() != want {
			t.Errorf("got %q, want %q", screen.String(), want)
		}
	})
}

func TestABarOfUnknownLengthCountsAndNeverWraps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		r := newBar(&screen, 32, "of a long name", 0).Reader(strings.NewReader("12345"))
		time.Sleep(time.Second)
		if _, err := io.ReadAll(r); err != nil {
			t.Fatal(err)
		}
		if want := "\r\x1b[K[<=>                 ] 5 B of a"; screen.String() != want {
			t.Errorf("got %q, want %q", screen.String(), want)
		}
	})
}

func TestThereIsNoBarOffATerminal(t *testing.T) {
	if New(io.Discard, "", 1) != nil {
		t.Error("there is one")
	}
}
