package plan

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

const (
	sendPrefix = "Send"
	onPrefix   = "On"
	addPrefix  = "Add"
)

// The names that an SDK has whatever its dictionaries.
var (
	packageNames   = []string{"Bind", "Client", "Constants", "Decode", "Messages"}
	messageMethods = []string{"Append", "Declaration", "Decode", "String"}
	clientMethods  = []string{"Conn", "Constants", "Has", "With"}
	// go vet rejects a method of one of these names that has another signature
	// than the standard library's.
	standardMethods = []string{
		"GobDecode", "GobEncode", "MarshalJSON", "MarshalXML", "ReadByte", "ReadRune",
		"UnmarshalJSON", "UnmarshalXML", "UnreadByte", "UnreadRune", "WriteByte",
	}
)

// A Source is a dictionary, with the label of the variants that it introduces.
type Source struct {
	Dictionary *parse.Dictionary
	Label      string
}

type messageKey struct {
	kind parse.Kind
	name string
}

type builder struct {
	sdk     SDK
	opts    Options
	dicts   []*parse.Dictionary
	renames *table
	types   *table
	paired  map[string]bool // the keys of opts.Queries that applied
	faults  []Fault

	resolver *meaning.Resolver // with the user's entries
	klipper  *meaning.Resolver // with the catalog alone

	topLevel, clientMethods, constantMethods *goname.Scope
	chosen                                   []choice
	promised                                 map[string]bool // names of the package that no derived one may take

	variants     map[messageKey][]*variant
	enumerations map[string]*enumeration
	objects      map[string]*Object // by kind
	valueSets    []*valueSet
	constants    map[string]bool
}

// Build plans the SDK for the sources. Names are decided a source at a time, so
// that adding one renames nothing, and before the subset is taken, so that they
// are the same in every subset.
func Build(sources []Source, opts Options) (*SDK, []Fault) {
	b := build(sources, opts, nil)
	// A name that kgen derives for an object or a set of one source may be one that the user gives to
	// something in a later source. That shows only once all are planned. The user's choice comes first, so
	// the plan is then built again with those names kept free.
	if lost := b.lostNames(); len(lost) > 0 {
		b = build(sources, opts, lost)
	}
	return &b.sdk, b.faults
}

func build(sources []Source, opts Options, promised map[string]bool) *builder {
	var dicts []*parse.Dictionary
	for _, s := range sources {
		dicts = append(dicts, s.Dictionary)
	}
	// This cannot fail: only a user's entries can be at fault, and those are in opts.Resolver.
	klipper, _ := meaning.NewResolver(nil, dicts...)
	b := &builder{
		sdk: SDK{Package: opts.Package, Doc: opts.Doc}, opts: opts, dicts: dicts, promised: promised,
		resolver: cmp.Or(opts.Resolver, klipper), klipper: klipper,
		renames: newTable("rename", opts.Rename), types: newTable("types", opts.Types), paired: map[string]bool{},
		topLevel:        goname.NewScope(packageNames...),
		clientMethods:   goname.NewScope(slices.Concat(clientMethods, standardMethods)...),
		constantMethods: goname.NewScope(standardMethods...),
		variants:        map[messageKey][]*variant{},
		enumerations:    map[string]*enumeration{},
		objects:         map[string]*Object{},
		constants:       map[string]bool{},
	}
	b.checkPackage(opts.Package)
	for _, s := range sources {
		b.add(s.Dictionary, goname.Part(s.Label))
	}
	b.sort()
	b.nameVariables()
	b.checkOptions()
	b.keepSubset()
	b.finishWords()
	return b
}

func (b *builder) add(dict *parse.Dictionary, label string) {
	for _, e := range dict.Enumerations {
		b.addEnumeration(e)
	}
	planned := make(map[*parse.Message]*Message, len(dict.Messages))
	for _, m := range dict.Messages {
		planned[m] = b.addMessage(dict, m, label)
	}
	b.topLevel.Settle()

	b.claimValueSets(label)
	b.topLevel.Settle()
	b.claimObjects()
	b.topLevel.Settle()
	b.claimValues()
	b.topLevel.Settle()

	b.addQueries(dict, planned, label)
	b.clientMethods.Settle()
	b.claimCreations()
	b.clientMethods.Settle()

	for _, c := range dict.Constants {
		b.addConstant(c)
	}
	b.constantMethods.Settle()
}

func (b *builder) sort() {
	slices.SortStableFunc(b.sdk.Messages, func(x, y *Message) int {
		return cmp.Or(cmp.Compare(x.Kind, y.Kind), cmp.Compare(x.Name, y.Name))
	})
	slices.SortFunc(b.sdk.Enumerations, func(x, y *Enumeration) int { return cmp.Compare(x.Name, y.Name) })
	slices.SortFunc(b.sdk.Objects, func(x, y *Object) int { return cmp.Compare(x.Kind, y.Kind) })
	slices.SortFunc(b.sdk.ValueSets, func(x, y *ValueSet) int { return cmp.Compare(x.Type, y.Type) })
	slices.SortFunc(b.sdk.Constants, func(x, y *Constant) int { return cmp.Compare(x.Name, y.Name) })
}

var packageName = lazyre.New(`^[A-Za-z_]\w*$`)

func (b *builder) checkPackage(name string) {
	// The go command ignores files of package documentation, and cannot import init.
	unusable := name == "_" || name == "init" || name == "documentation" || strings.HasSuffix(name, "_test")
	if unusable || token.IsKeyword(name) || !packageName().MatchString(name) {
		b.fail("package", name, "is not a name for a Go package; use one such as sdk")
	}
}
