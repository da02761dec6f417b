package meaning

import (
	"os"
	"reflect"
	"testing"
)

func TestTheCompiledCatalogSaysWhatItsYAMLDoes(t *testing.T) {
	read := must(ReadCatalog(os.DirFS("data")))
	read.path = ""
	for _, e := range read.All() {
		e.line = 0
		for i := range e.params {
			e.params[i].line = 0
		}
	}
	for _, set := range read.named {
		set.line = 0
	}
	for _, docs := range []map[string]words{read.objects, read.constants, read.enumerations} {
		for name, w := range docs {
			docs[name] = words{doc: w.doc}
		}
	}
	if !reflect.DeepEqual(read, Catalog()) {
		t.Error("they differ; run go generate ./internal/catalog")
	}
}

func BenchmarkCatalog(b *testing.B) {
	b.Run("compiled", func(b *testing.B) {
		for b.Loop() {
			compiledCatalog()
		}
	})
	b.Run("yaml", func(b *testing.B) {
		for b.Loop() {
			must(ReadCatalog(os.DirFS("data")))
		}
	})
}
