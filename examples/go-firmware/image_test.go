package main

import (
	"os"
	"testing"

	"github.com/kgen-project/kgen/internal/test/tinygo"
	"github.com/kgen-project/kgen/parse/firmware"
)

func TestThePicosImageHasThePicosDictionary(t *testing.T) {
	image, err := os.ReadFile(tinygo.Build(t, "pico", "examples/go-firmware/cmd/pico"))
	if err != nil {
		t.Fatal(err)
	}
	found, err := firmware.Find(image)
	if len(found) != 1 {
		t.Fatalf("found %d dictionaries: %v", len(found), err)
	}
	dict := found[0]
	if chip, _ := dict.Text("MCU"); chip != "rp2040" || dict.App != "feeder" {
		t.Errorf("the image is of %s for %s", dict.App, chip)
	}
}
