package usage

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

func readCatalog(info *types.Info, units []*unit) (*catalog, error) {
	c := &catalog{
		objects: map[types.Object]bool{}, messages: map[*types.TypeName]*message{}, params: map[*types.Var]*param{},
		enumerations: map[*types.TypeName]*enumeration{}, operations: map[*types.Func]*operation{},
		methods: map[string][]*operation{},
	}
	for _, u := range units {
		r := sdkReader{catalog: c, info: info, code: map[types.Object]ast.Node{}, declared: map[types.Object]*message{}}
		if err := r.read(u.generated); err != nil {
			return nil, fmt.Errorf("cannot read the SDK %s: %w; generate it again with this kgen", u.PkgPath, err)
		}
	}
	return c, nil
}

// An sdkReader adds one SDK to a catalog. It needs no type of another package, so it
// can read an SDK whose imports are not at hand.
type sdkReader struct {
	*catalog
	info     *types.Info
	funcs    []*types.Func
	code     map[types.Object]ast.Node // of functions, and of variables' values
	declared map[types.Object]*message // by the variable of its declaration, and by its type
}

func (r *sdkReader) read(files []*ast.File) error {
	for _, file := range files {
		ast.Inspect(file, r.index)
	}
	first := map[messageKey]*message{}
	for _, fn := range r.funcs {
		if fn.Name() == "Declaration" && receiver(fn) != nil {
			found := r.reach(fn)
			if len(found) != 1 {
				return fmt.Errorf("type %s does not declare one format", receiver(fn).Name())
			}
			m := found[0]
			if err := r.addMessage(receiver(fn), m); err != nil {
				return err
			}
			if other := first[keyOf(m)]; other != nil {
				m.variant, other.variant = true, true
			}
			first[keyOf(m)] = m
		}
	}
	r.addOperations()
	for obj := range r.code {
		if c, ok := obj.(*types.Const); ok && r.enumerations[typeName(c.Type())] != nil {
			r.enumerations[typeName(c.Type())].constants[constant.StringVal(c.Val())] = c
		}
	}
	return nil
}

func (r *sdkReader) addOperations() {
	for _, fn := range r.funcs {
		recv := receiver(fn)
		if !fn.Exported() || recv == nil && fn.Name() == bindFunc || r.messages[recv] != nil && !bindsMessage(fn) {
			continue
		}
		op := &operation{fn: fn, messages: r.reach(fn)}
		for n := range ast.Preorder(r.code[fn]) {
			if call, ok := n.(*ast.CallExpr); ok && op.constant == nil && op.messages == nil {
				op.constant = constantRead(r.info, call)
			}
		}
		if op.messages == nil && op.constant == nil {
			continue
		}
		r.operations[fn] = op
		if recv != nil && r.messages[recv] == nil {
			r.methods[fn.Name()] = append(r.methods[fn.Name()], op)
		}
	}
}

func (r *sdkReader) index(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.FuncDecl:
		if fn, ok := r.info.Defs[n.Name].(*types.Func); ok {
			r.objects[fn], r.code[fn] = true, n
			r.funcs = append(r.funcs, fn)
			if fn.Name() == enumerationMethod && receiver(fn) != nil {
				r.addEnumeration(fn)
			}
		}
		return false
	case *ast.TypeSpec:
		r.objects[r.info.Defs[n.Name]] = true
	case *ast.ValueSpec:
		for i, name := range n.Names[:min(len(n.Names), len(n.Values))] {
			obj := r.info.Defs[name]
			r.objects[obj], r.code[obj] = true, n.Values[i]
			if decl := r.declaration(n.Values[i]); decl != nil {
				r.declared[obj] = &message{decl: decl}
			}
		}
	}
	return true
}

// addEnumeration reads the method that gives an enumeration's name. Declarations
// name only those that apply to a parameter, and some, such as error codes, do not.
func (r *sdkReader) addEnumeration(fn *types.Func) {
	for n := range ast.Preorder(r.code[fn]) {
		if ret, ok := n.(*ast.ReturnStmt); ok && len(ret.Results) == 1 {
			name, _ := constantString(r.info, ret.Results[0])
			r.enumerations[receiver(fn)] = &enumeration{name: name, constants: map[string]*types.Const{}}
		}
	}
}

var kinds = map[string]parse.Kind{"Command": codec.Command, "Response": codec.Response, "Output": codec.Output}

// declaration evaluates a codec.Declaration literal.
func (r *sdkReader) declaration(e ast.Expr) *codec.Declaration {
	lit, ok := e.(*ast.CompositeLit)
	if !ok || nameIn(lit.Type).String() != "Declaration" {
		return nil
	}
	decl := new(codec.Declaration)
	texts := map[string]*string{"Format": &decl.Format, "Enums": &decl.Enums, "Types": &decl.Types, "Claims": &decl.Claims}
	for _, element := range lit.Elts {
		kv, ok := element.(*ast.KeyValueExpr)
		if !ok {
			continue
		}
		key := types.ExprString(kv.Key)
		if text := texts[key]; text != nil {
			*text, _ = constantString(r.info, kv.Value)
		} else if key == "Kind" {
			decl.Kind = kinds[nameIn(kv.Value).String()]
		}
	}
	return decl
}

// reach returns the messages that a function's code refers to, directly or not.
func (r *sdkReader) reach(fn *types.Func) []*message {
	var found []*message
	seen, taken := map[types.Object]bool{}, map[*message]bool{}
	var visit func(types.Object)
	visit = func(obj types.Object) {
		if seen[obj] {
			return
		}
		seen[obj] = true
		if m := r.declared[obj]; m != nil && !taken[m] {
			found, taken[m] = append(found, m), true
		} else if code := r.code[obj]; code != nil {
			for n := range ast.Preorder(code) {
				if id, ok := n.(*ast.Ident); ok {
					visit(r.info.Uses[id])
				}
			}
		}
	}
	visit(fn)
	return found
}

func (r *sdkReader) addMessage(name *types.TypeName, m *message) error {
	format, err := parse.Format(m.decl.Kind, m.decl.Format)
	if err != nil {
		return err
	}
	if _, err := m.decl.Compare(format); err != nil {
		return err
	}
	m.goName, m.format = name, format
	r.messages[name], r.declared[name] = m, m

	fields, ok := name.Type().Underlying().(*types.Struct)
	if !ok || fields.NumFields() != len(format.Params) {
		return fmt.Errorf("type %s does not have a field for each parameter", name.Name())
	}
	for word := range strings.FieldsSeq(m.decl.Enums) {
		paramName, _, _ := strings.Cut(word, "=")
		field := fields.Field(format.Index(paramName))
		p, typ := &param{message: m, name: paramName}, typeName(field.Type())
		if r.enumerations[typ] == nil {
			return fmt.Errorf("field %s of %s is not of an enumeration's type", field.Name(), name.Name())
		}
		r.params[field], p.enumeration = p, r.enumerations[typ]
		r.enumerations[typ].params = append(r.enumerations[typ].params, p)
	}
	return nil
}

// constantRead returns the constant that a call such as dict.Int("CLOCK_FREQ") reads, or nil.
func constantRead(info *types.Info, call *ast.CallExpr) *flow.Constant {
	reader := nameIn(call.Fun).String()
	if !slices.Contains(flow.ConstantReaders, reader) || len(call.Args) != 1 {
		return nil
	}
	if name, ok := constantString(info, call.Args[0]); ok {
		return &flow.Constant{Name: name, Reader: reader}
	}
	return nil
}
