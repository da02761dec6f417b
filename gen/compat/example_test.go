package compat_test

import (
	"fmt"
	"log"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/parse"
)

func ExampleDiff() {
	before, err := parse.Parse([]byte(`{"commands": {"set_fan speed=%c": 2}, "responses": {}, "config": {"FANS": 2}}`))
	if err != nil {
		log.Fatal(err)
	}
	after, err := parse.Parse([]byte(`{"commands": {"set_fan oid=%c speed=%c": 3}, "responses": {}, "config": {"FANS": 4}}`))
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range compat.Diff(before, after) {
		fmt.Printf("%v: %s [%s]\n", f.Severity, f.Text, f.Rule)
	}
	// Output:
	// breaking: parameter oid was added [param-added]
	// notice: the value changed [constant-changed]
	// compatible: 1 message id changed [renumbered]
}
