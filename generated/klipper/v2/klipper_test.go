package klipper_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestItHasExactlyTheMessagesOfMainlinesBoards(t *testing.T) {
	unused := map[string]codec.Message{}
	for _, m := range klipper.Messages() {
		unused[m.Declaration().Format] = m
	}
	all := klipper.Messages()
	for _, name := range testenv.Dictionaries(t) {
		if !strings.HasPrefix(name, "klipper-2026.08-") {
			continue
		}
		dict, err := parse.Parse(testenv.Dictionary(t, name))
		ok(t, err)
		for _, want := range dict.Messages {
			i := slices.IndexFunc(all, func(m codec.Message) bool { return m.Declaration().Format == want.Format })
			if i < 0 {
				t.Fatalf("%s: there is no type for %s", name, want.Format)
			}
			ok(t, codec.Bind(dict).Require(all[i]))
			delete(unused, want.Format)
		}
	}
	if _, ok := unused["usb_canbus_state discard=%u"]; !ok || len(unused) != 1 {
		t.Errorf("beside those, it should have only the message of a USB-to-CAN bridge, but has %v", unused)
	}
}

func TestEveryMessageAndFieldHasWords(t *testing.T) {
	messages := 0
	for _, name := range []string{"commands.gen.go", "responses.gen.go"} {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments)
		ok(t, err)
		for _, d := range file.Decls {
			decl, ok := d.(*ast.GenDecl)
			if !ok || decl.Tok != token.TYPE {
				continue
			}
			messages++
			spec := decl.Specs[0].(*ast.TypeSpec)
			if first, _, _ := strings.Cut(decl.Doc.Text(), "\n\n"); strings.HasSuffix(first, ":") ||
				!strings.HasPrefix(first, spec.Name.Name+" ") {
				t.Errorf("%s has no sentence that starts with its name: %q", spec.Name, first)
			}
			for _, field := range spec.Type.(*ast.StructType).Fields.List {
				if field.Doc == nil {
					t.Errorf("%s.%s has no words", spec.Name, field.Names[0])
				}
			}
		}
	}
	if messages != len(klipper.Messages()) {
		t.Errorf("read %d of %d messages", messages, len(klipper.Messages()))
	}
}
