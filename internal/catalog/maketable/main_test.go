package main

import (
	"bytes"
	"os"
	"testing"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
)

func TestTheTablesAreCurrent(t *testing.T) {
	t.Chdir("..")
	catalog, err := meaning.ReadCatalog(os.DirFS("meaning/data"))
	if err != nil {
		t.Fatal(err)
	}
	for file, emit := range outputs {
		want, err := emit(catalog)
		if err != nil {
			t.Fatal(err)
		}
		got, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), want) {
			t.Errorf("%s is stale; run go generate ./internal/catalog", file)
		}
	}
}
