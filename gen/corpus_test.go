package gen_test

import (
	"sync"
	"testing"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/test/testenv"
)

var corpusSDKs = struct {
	sync.Mutex
	files map[string]gen.Files
}{files: map[string]gen.Files{}}

// corpusSDK returns the package sdk of a corpus dictionary, with no options. Several
// tests read each, so it is generated once.
func corpusSDK(t *testing.T, name string) gen.Files {
	t.Helper()
	corpusSDKs.Lock()
	defer corpusSDKs.Unlock()
	if corpusSDKs.files[name] == nil {
		corpusSDKs.files[name] = generate(t, gen.Options{}, mustParse(t, testenv.Dictionary(t, name)))
	}
	return corpusSDKs.files[name]
}
