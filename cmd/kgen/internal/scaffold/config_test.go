package scaffold

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/sdkdir"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
)

func TestTheBlankEntriesAreValidOnceUncommented(t *testing.T) {
	check := func(t *testing.T, text []byte) {
		dict, err := parse.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		p := Project{pkg: "no", out: &sdkdir.Dir{Path: "a: b"}}
		head, blanks, found := strings.Cut(string(p.config([]string{"1.json"}, []Source{{Dictionary: dict}})), "# messages:")
		if found {
			head += "messages:" + strings.ReplaceAll(blanks, "\n# ", "\n")
		}
		cfg, err := config.Parse(configFile, []byte(head))
		if err != nil {
			t.Fatal(err)
		}
		if cfg.Options.Package != "no" || cfg.Out != "a: b" || cfg.Sources[0] != "1.json" {
			t.Errorf("got %+v", cfg)
		}
		if _, err := meaning.NewResolver((*meaning.Entries)(cfg.Options.Meanings), dict); err != nil {
			t.Error(err)
		}
	}
	check(t, []byte(`{"commands": {"null arg[0]=%c *x=%u #=%c": 2, "twin a=%c": 3, "a:\"b\" ~=%c": 4},
		"responses": {"twin b=%c": 5, "- true=%*s": 6}, "output": {"got %u": 7}}`))
	t.Run("corpus", func(t *testing.T) {
		paths, _ := filepath.Glob(testenv.Corpus(t, "dicts", "*.dict"))
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			t.Run(filepath.Base(path), func(t *testing.T) { check(t, text) })
		}
	})
}
