package compat_test

import (
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/gen/compat"
)

func TestTheManualListsEveryRuleWithItsSeverity(t *testing.T) {
	page, err := os.ReadFile("../../docs/compatibility.md")
	if err != nil {
		t.Fatal(err)
	}
	var documented, rules []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\| (breaking|notice|compatible) \\|").FindAllSubmatch(page, -1) {
		documented = append(documented, fmt.Sprintf("%s %s", row[1], row[2]))
	}
	for _, rule := range compat.Rules() {
		rules = append(rules, fmt.Sprint(rule, " ", rule.Severity()))
	}
	if diff := cmp.Diff(rules, documented); diff != "" {
		t.Error(diff)
	}
}
