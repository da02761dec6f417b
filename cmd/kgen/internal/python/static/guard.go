package static

import (
	"slices"
	"strings"

	"github.com/kgen-project/kgen/parse"
)

// A guard is a condition that holds wherever some code runs: that of an if, or that a try's lookups all succeed.
type guard struct {
	condition expr
	site      *site // of the condition
	attempt   *attempt
	want      bool
}

func (g guard) not() guard {
	g.want = !g.want
	return g
}

// An attempt is the body of a try statement that recovers from a failed lookup.
type attempt struct{ calls []*call }

// newAttempt returns nil unless one of the except clauses at the start of following recovers.
func newAttempt(following []*statement) *attempt {
	for _, s := range following {
		if !s.head.startsWith("except") {
			break
		}
		if s.recovers() {
			return &attempt{}
		}
	}
	return nil
}

// A truth is what a condition is on one firmware.
type truth int8

const (
	no truth = iota - 1
	maybe
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

// A judge works out conditions from what the probes in them find on one firmware. All others are maybe.
type judge struct {
	program  *Program
	firmware *parse.Dictionary
	steps    int
}

// runs reports whether code under these guards may run.
func (j *judge) runs(guards []guard) bool {
	return !slices.ContainsFunc(guards, func(g guard) bool { return j.holds(g) == no })
}

// probes reports whether a probe decides any of these guards.
func (j *judge) probes(guards []guard) bool {
	return slices.ContainsFunc(guards, func(g guard) bool { return j.holds(g) != maybe })
}

// called reports whether a function may run. Only a private one is taken to have no callers but those in sight.
func (j *judge) called(f *function) bool {
	if j.steps++; f == nil || !strings.HasPrefix(f.name, "_") || j.steps > maxSteps {
		return true
	}
	callers := j.program.callers(f)
	takenAsValue := f.site.module.mentions[f.name] != len(callers)+1
	return len(callers) == 0 || takenAsValue ||
		slices.ContainsFunc(callers, func(c *call) bool { return j.runs(c.guards) && j.called(c.function) })
}

func (j *judge) holds(g guard) truth {
	result := maybe
	if g.attempt != nil {
		result = j.fit(slices.DeleteFunc(slices.Clone(g.attempt.calls), func(c *call) bool { return !raises(c.name) }))
	} else if g.site != nil {
		result = j.truth(g.condition, *g.site)
	}
	return result * truthOf(g.want)
}

// fit returns whether the firmware has all that some calls ask for.
func (j *judge) fit(calls []*call) truth {
	var results []truth
	for _, c := range calls {
		for _, u := range j.program.read(c) {
			if u.readable {
				results = append(results, truthOf(u.need.Check(j.firmware) == nil))
			} else {
				results = append(results, maybe)
			}
		}
	}
	if results == nil {
		return maybe
	}
	return slices.Min(results)
}

func (j *judge) truth(e expr, at site) truth {
	if j.steps++; j.steps > maxSteps {
		return maybe
	}
	e = e.bare()
	each := func(operands []expr) (results []truth) {
		for _, operand := range operands {
			results = append(results, j.truth(operand, at))
		}
		return results
	}
	if operands := e.split("or"); len(operands) > 1 {
		return slices.Max(each(operands))
	}
	if operands := e.split("and"); len(operands) > 1 {
		return slices.Min(each(operands))
	}
	if e.startsWith("not") {
		return -j.truth(e[1:], at)
	}
	for _, comparison := range noneComparisons {
		if operand, ok := e.cutSuffix(comparison.words...); ok {
			return comparison.ofSomething * j.truth(operand, at)
		}
	}
	switch _, name, args, ok := e.called(); {
	case ok && isProbe(name):
		return j.fit([]*call{{site: at, name: name, args: args}})
	case ok && name == "bool":
		return j.truth(args.find(0, ""), at)
	case len(e) > 2 && e[1].is(":="):
		return j.truth(e[2:], at)
	case e.path() != "":
		return j.variable(e.path(), at)
	}
	return maybe
}

var noneComparisons = []struct {
	words       []string
	ofSomething truth // what it gives for anything but None
}{
	{[]string{"is", "not", "None"}, yes}, {[]string{"!=", "None"}, yes},
	{[]string{"is", "None"}, no}, {[]string{"==", "None"}, no},
}

// variable returns the truth of a variable that probes decide. A constant that is assigned whatever the
// probes find counts as the variable's default.
func (j *judge) variable(path string, at site) truth {
	bindings, function := j.program.reaching(path, at)
	var decided, defaults []truth
	probed := false
	for _, b := range bindings {
		isConstant := b.value.isOneOf("True", "False", "None")
		switch constant := truthOf(b.value.isOneOf("True")); {
		case !j.runs(b.guards):
			probed = true
		case !isConstant:
			decided, probed = append(decided, j.truth(b.value, b.site)), true
		case j.probes(b.guards):
			decided, probed = append(decided, constant), true
		default:
			defaults = append(defaults, constant)
		}
	}
	if decided == nil {
		decided = defaults
	}
	if !probed || function != nil || len(slices.Compact(decided)) != 1 {
		return maybe
	}
	return decided[0]
}
