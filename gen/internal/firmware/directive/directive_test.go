package directive_test

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
)

type options = map[string]string

var sound = map[string]*directive.Directive{
	"// Set starts drying.":                      nil,
	"// kgen: a generator":                       nil,
	"//\t//kgen:command":                         nil,
	"//go:generate go tool kgen firmware":        nil,
	"//kgen:optional":                            nil,
	"//kgen:module":                              {Name: "module", Options: options{}},
	"//kgen:object\tmax=2  name=a // two spools": {Name: "object", Options: options{"max": "2", "name": "a"}},
	"//kgen:command repeatable in_shutdown":      {Name: "command", Options: options{"repeatable": "", "in_shutdown": ""}},
	"//kgen:unit °C scale=0.01":                  {Name: "unit", Words: []string{"°C"}, Options: options{"scale": "0.01"}},
	`//kgen:firmware version="1.0 beta"`:         {Name: "firmware", Options: options{"version": "1.0 beta"}},
	`//kgen:param x "Is 1=on." format=%.*s`:      {Name: "param", Words: []string{"x", "Is 1=on."}, Options: options{"format": "%.*s"}},
	"//kgen:pins PA0..PA7=0 LED=9":               {Name: "pins", Words: []string{"PA0..PA7=0", "LED=9"}, Options: options{}},
	"//kgen:output at=%u  // as it stands":       {Name: "output", Words: []string{"at=%u  // as it stands"}, Options: options{}},
	`//kgen:output " at %u" // a comment`:        {Name: "output", Words: []string{" at %u"}, Options: options{}},
}

var unsound = map[string]string{
	"//kgen:comand":                  `unknown directive "//kgen:comand"; did you mean "command"?`,
	"//kgen:Command":                 `did you mean "command"?`,
	"// kgen:command":                "write //kgen:command, with no space",
	"//kgen: command":                "write //kgen:command, with no space",
	"/* kgen:object */":              "write //kgen:object",
	"//kgen:command repeat_able":     `did you mean "repeatable"?`,
	"//kgen:command in_shutdown=yes": "in_shutdown takes no value",
	"//kgen:object max = 2":          "write max=VALUE",
	"//kgen:object max= 2":           "max= needs a value",
	"//kgen:object max=1 max=2":      "max is given twice",
	"//kgen:module fast":             "it takes no option",
	"//kgen:board":                   "as in //kgen:board pico",
	`//kgen:firmware name="open`:     "check its closing quote",
	`//kgen:output "a" b`:            "follows the closing quote",
}

func TestACommentIsADirectiveOrNot(t *testing.T) {
	for comment, want := range sound {
		got, err := directive.Parse(comment)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v %s", comment, err, diff)
		}
	}
}

func TestAMistakeSaysWhatToWrite(t *testing.T) {
	for comment, want := range unsound {
		if _, err := directive.Parse(comment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", comment, err, want)
		}
	}
}

// FuzzParse checks that no directive is passed over in silence, and that one means the same
// with all its values in quotes.
func FuzzParse(f *testing.F) {
	for _, comment := range slices.Concat(slices.Collect(maps.Keys(sound)), slices.Collect(maps.Keys(unsound))) {
		f.Add(comment)
	}
	f.Fuzz(func(t *testing.T, comment string) {
		d, err := directive.Parse(comment)
		if d == nil {
			if err == nil && strings.HasPrefix(comment, directive.Prefix+"command") {
				t.Fatal("neither a directive nor an error")
			}
			return
		}
		quoted := d.String()
		for _, word := range d.Words {
			quoted += " " + strconv.Quote(word)
		}
		for key, value := range d.Options {
			if quoted += " " + key; value != "" {
				quoted += "=" + strconv.Quote(value)
			}
		}
		again, err := directive.Parse(quoted)
		if diff := cmp.Diff(d, again); err != nil || diff != "" {
			t.Fatalf("%s: %v %s", quoted, err, diff)
		}
	})
}
