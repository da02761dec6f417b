package kgenyaml_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/cmd/kgen/kgenyaml"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

const dictionary = `{"commands": {"get_clock": 2, "acme_make oid=%c": 3, "acme_ask oid=%c": 4, "acme_plan oid=%c start=%u": 5},
	"responses": {"acme_state oid=%c air=%hi": 6}}`

func load(t *testing.T, yaml string) (map[string]sim.Meaning, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "kgen.yaml")
	dict, err := parse.Parse([]byte(dictionary))
	if err == nil {
		err = os.WriteFile(path, []byte(yaml), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return kgenyaml.ForSimulator(path, dict)
}

func TestTheFileGivesTheMeaningsOfTheCommandsThatItDescribes(t *testing.T) {
	got, err := load(t, `version: 2
queries:
  acme_ask: {response: acme_state, late: true}
messages:
  acme_make: {creates: chamber}
  acme_ask: {in_shutdown: true, params: {oid: {object: chamber}}}
  acme_plan: {move_queue: true, params: {oid: {object: chamber}, start: instant}}
`)
	chamber := map[string]string{"oid": "chamber"}
	want := map[string]sim.Meaning{
		"acme_make": {Objects: chamber, Creates: "chamber"},
		"acme_ask":  {Objects: chamber, Response: "acme_state", Late: true, InShutdown: true},
		"acme_plan": {Objects: chamber, QueuedUntil: "start"},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAFileForAnotherFirmwareIsAnError(t *testing.T) {
	if _, err := load(t, "version: 2\nmessages:\n  acme_build: {creates: chamber}\n"); err == nil || !strings.Contains(err.Error(), "kgen.yaml:3") {
		t.Errorf("got %v", err)
	}
}
