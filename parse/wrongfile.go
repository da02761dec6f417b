package parse

import (
	"bytes"
	"fmt"
	"regexp"
	"sync"
	"unicode/utf8"
)

const whereToFind = "a firmware build leaves its dictionary in out/klipper.dict"

// A lookalike is a file that people give in place of a dictionary.
type lookalike struct {
	pattern *regexp.Regexp
	what    string
}

// lookalikes are in order of precedence: a log quotes the whole configuration.
var lookalikes = sync.OnceValue(func() []lookalike {
	re := regexp.MustCompile
	return []lookalike{
		{re(`(?i)\A\s*(<!doctype html|<html|<head|<body|<!--)`), "a web page (HTML); download the raw file instead"},
		{re(`\A\s*<`), "XML; " + whereToFind},
		{re(`\Aversion https://git-lfs`), "a Git LFS pointer; run git lfs pull"},
		{re(`\A\s*(40\d|50\d):? `), "an HTTP error that was saved as a download"},
		{re(`(?m)^(Starting Klippy|Start printer at |Loaded MCU '|===== Config file =====|Stats \d+\.\d|Git version: )`), "a klippy.log, which holds no dictionary; " + whereToFind},
		{re(`(?m)^\s*\[(mcu|printer|include|stepper_|extruder|heater_|gcode_macro|fan)[^\]\n]*\]`), "a printer.cfg; " + whereToFind},
		{re(`(?m)^CONFIG_[A-Z_0-9]+=`), "a firmware build's .config; " + whereToFind},
		{re(`(?m)^(;FLAVOR|G28|G1 [XYZEF])`), "G-code; " + whereToFind},
		{re(`\A\s*:[0-9A-Fa-f]{10}`), "a firmware image (Intel HEX)"},
		{re(`\A\x7fELF`), "a firmware image (ELF)"},
		{re(`\AUF2\n`), "a firmware image (UF2)"},
		{re(`\APK\x03\x04`), "a zip archive; unpack it first"},
		{re(`\A\x00\x00\x00|\A(?s:.)\x00\x00\x00(?s:.)\x00\x00\x00|\A(?s:..)\x00\x00\{\x00\x00\x00`), "binary data or UTF-32; save text as UTF-8"},
	}
})

// checkKind passes text that starts as a JSON object, and names anything else.
func checkKind(text []byte) error {
	text = bytes.TrimSpace(text)
	if rest, ok := bytes.CutPrefix(text, []byte("{")); ok {
		for _, mark := range []string{`\rtf`, "\u201c", "\u00a0"} {
			if bytes.HasPrefix(bytes.TrimLeft(rest, " \t\r\n"), []byte(mark)) {
				return fmt.Errorf("%w: it looks like rich text, or has the curly quotes or no-break spaces of a word processor; use the original file", ErrNotDictionary)
			}
		}
		return nil
	}
	if len(text) == 0 {
		return fmt.Errorf("%w: it is empty; was a download or redirect cut off?", ErrNotDictionary)
	}
	head := text[:min(len(text), 64<<10)]
	for _, l := range lookalikes() {
		if l.pattern.Match(head) {
			return fmt.Errorf("%w: it looks like %s", ErrNotDictionary, l.what)
		}
	}
	if text[0] == '[' {
		if err := checkDepth(text); err != nil {
			return err
		}
	}
	if !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0 {
		return fmt.Errorf("%w: it is binary data, neither JSON nor compressed", ErrNotDictionary)
	}
	return fmt.Errorf("%w: it is text that starts with %s, not a JSON object; %s", ErrNotDictionary, excerpt(text), whereToFind)
}
