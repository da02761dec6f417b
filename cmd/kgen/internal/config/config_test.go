package config

import (
	"encoding/binary"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/kgen-project/kgen/gen"
)

const full = `# The printer's boards
version: 1
sources:
  - dicts/main.dict
  - next=sim:
package: boards
out: internal/boards
only: [get_*, "*_status"]
rename:
  queue_step.add: Acceleration
types:
  set_offset.offset: int16
queries:
  get_version: version
  read_cell: {response: cell, repeatable: yes, late: true}
`

func utf16LE(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	want := &Config{
		Path: "kgen.yaml", Sources: []string{"dicts/main.dict", "next=sim:"}, Out: "internal/boards",
		Options: gen.Options{
			Package: "boards", Only: []string{"get_*", "*_status"},
			Rename:  map[string]string{"queue_step.add": "Acceleration"},
			Types:   map[string]string{"set_offset.offset": "int16"},
			Queries: map[string]gen.Query{"get_version": {Response: "version"}, "read_cell": {Response: "cell", Repeatable: true, Late: true}},
		},
	}
	for name, text := range map[string]string{
		"plain":            full,
		"CRLF and BOM":     "\ufeff" + strings.ReplaceAll(full, "\n", "\r\n"),
		"UTF-16":           utf16LE(full),
		"Latin-1 comment":  "# M\xfcller\n" + full,
		"BOM and Latin-1":  "\ufeff# 20 \xb0C\n" + full,
		"DOS end of file":  full + "\x1a",
		"backslashes":      strings.ReplaceAll(full, "/", `\`),
		"document markers": "---\n" + full + "---\n",
		"no version":       strings.Replace(full, "version: 1\n", "", 1),
		"version 2":        strings.Replace(full, "version: 1", "version: 2", 1),
		"quoted version":   strings.Replace(full, "version: 1", `version: "1"`, 1),
		"anchor":           strings.NewReplacer("sources:", "sources: &all", "version: 1", "&v version: 1", "get_version: version", "get_version: *v").Replace(full),
	} {
		got, err := Parse("kgen.yaml", []byte(text))
		if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(Config{}), cmpopts.IgnoreFields(gen.Options{}, "Meanings")); err != nil || diff != "" {
			t.Errorf("%s: %v %s", name, err, diff)
		}
	}
}

func TestAFaultIsReportedWithItsLineAndFix(t *testing.T) {
	for text, want := range map[string]string{
		"out: a\npakage: b":                     `k:2: unknown key "pakage"; did you mean "package"?`,
		"jobs: {}":                              `k:1: unknown key "jobs"; the keys are `,
		"queries:\n  a:\n    respons: b":        `k:3: unknown key "respons"; did you mean "response"?`,
		"queries:\n  a: {late: true}":           `k:2: queries: a: add "response:"`,
		"queries:\n  a: {response: b, late: 2}": `k:2: queries: a: late: want true or false, got "2"`,
		"out: a\nout: b":                        `k:2: "out" is given twice; the first is on line 1`,
		"future: x\nversion: 3":                 `k:2: version is "3", but this kgen reads versions 1 and 2`,
		"package: [a]":                          `k:1: package: want one value, got a list`,
		"rename: [a]":                           `k:1: rename: want "key: value" lines, got a list`,
		"rename:\n  a:":                         `k:2: rename: a: want one value, got nothing`,
		"only: []":                              `k:1: only: the list is empty`,
		"sources:\n  - new: b.dict":             `k:2: sources: write a label as LABEL=SOURCE`,
		"out: m\xfcller":                        `is not UTF-8`,
		"out: “sdk”":                            `has typographic quotes`,
		"out: a\n---\nout: b":                   `k:2: invalid YAML: a second document`,
		"only:\n\t- a":                          `k:2: invalid YAML: indent with spaces`,
		"out: a\nonly: [*_status]":              `k:2: invalid YAML: put a pattern that starts with * in quotes`,
		"sources: sim:":                         `k:1: invalid YAML: put a value that ends with a colon in quotes`,
		`out: "C:\users"`:                       `k:1: invalid YAML: write paths with /`,
		"out: a\nonly: [a\nb: c":                `invalid YAML: did not find expected`,
		"```yaml\nout: a\n```":                  `k:1: invalid YAML: remove this line`,
		"out:\u00a0a\nonly: b":                  `k:1: invalid YAML: replace the no-break`,
		utf16LE("out: a")[2:]:                   `it looks like UTF-16 or UTF-32 with no byte order mark; save it as UTF-8`,
		"\x1f\x8b\x08\x00\x00":                  `it looks like a compressed file`,
		"- a":                                   `k:1: not a kgen.yaml: want keys`,
		`{"commands": {"reset": 1}}`:            `k is not a kgen.yaml: it looks like a data dictionary`,
		"[mcu]\nserial: /dev/ttyACM0":           `k is not a kgen.yaml: it looks like a printer.cfg`,
		"<!DOCTYPE html><html>":                 `it looks like a web page`,
		"// Package a.\npackage a\n":            `it looks like Go source`,
		"package = \"sdk\"\n":                   `it looks like TOML`,
		"\x01\x02\x00\x00\xff\x80\x81":          `it looks like binary data`,
	} {
		if _, err := Parse("k", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", text, err, want)
		}
	}
}

func TestOutDirFollowsFlagsThenTheFileThenGoGenerate(t *testing.T) {
	for _, tt := range []struct {
		config                    Config
		out, pkg, goPackage, want string
	}{
		{want: "sdk"},
		{pkg: "board", want: "board"},
		{goPackage: "host", want: "."},
		{pkg: "host", goPackage: "host", want: "."},
		{pkg: "board", goPackage: "host", want: "board"},
		{config: Config{Path: "conf/kgen.yaml", Out: "../api"}, goPackage: "host", want: "api"},
		{config: Config{Path: "conf/kgen.yaml", Options: gen.Options{Package: "board"}}, want: "conf/board"},
		{config: Config{Path: "conf/kgen.yaml", Out: "api"}, out: "here", want: "here"},
	} {
		if got := tt.config.OutDir(tt.out, tt.pkg, tt.goPackage); got != filepath.FromSlash(tt.want) {
			t.Errorf("%+v: got %s", tt, got)
		}
	}
}

func TestAnEqualsSignIsALabelOnlyAtTheStart(t *testing.T) {
	got, err := new(Config).SourceList([]string{"serial:ttyS0?baud=9600", "v0.13=serial:ttyS0?baud=9600", "-"})
	want := []Source{{Name: "serial:ttyS0?baud=9600"}, {Name: "serial:ttyS0?baud=9600", Label: "v0.13"}, {Name: "-"}}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(full))
	f.Add([]byte("sources: &a [*a]\nrename: &b {*b : *b}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := Parse("kgen.yaml", data); (c == nil) == (err == nil) || err != nil && !strings.HasPrefix(err.Error(), "kgen.yaml") {
			t.Errorf("got %v and %v", c, err)
		}
	})
}
