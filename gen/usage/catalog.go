package usage

import (
	"bytes"
	"go/types"
	"slices"
	"strings"
	"unicode"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// The names that every SDK has.
const (
	bindFunc          = "Bind"
	decodeFunc        = "Decode"
	enumerationMethod = "enumeration"
)

// A message is a generated type.
type message struct {
	decl   *codec.Declaration
	format *parse.Message
	goName *types.TypeName
	// variant means that the SDK has another type for the same message.
	variant bool
}

// isAlternativeTo reports whether two types of one message are variants. Those of two
// SDKs are not if one fits the other's format: they are then just generated twice.
func (m *message) isAlternativeTo(other *message) bool {
	if m.goName.Pkg() == other.goName.Pkg() {
		return m != other
	}
	there, _ := m.decl.Compare(other.format)
	back, _ := other.decl.Compare(m.format)
	return len(there) > 0 && len(back) > 0
}

// A param is the field of a message that holds a name of an enumeration.
type param struct {
	message     *message
	name        string
	enumeration *enumeration
}

// An enumeration is a generated string type.
type enumeration struct {
	name   string
	params []*param
	// constants are those that the SDK declares of the type, by their values.
	constants map[string]*types.Const
}

// namesHardware reports whether the names are a chip's pins or buses, which differ between boards.
func (e *enumeration) namesHardware() bool {
	return e.name == "pin" || e.name == "bus" || strings.HasSuffix(e.name, "_bus")
}

// An operation is a generated function or method, with what it needs of a firmware.
type operation struct {
	fn       *types.Func
	messages []*message
	constant *flow.Constant
}

// A catalog is what all the SDKs of a program declare. It is read from their code,
// by following references, so it does not depend on how Go names are chosen.
type catalog struct {
	objects      map[types.Object]bool
	messages     map[*types.TypeName]*message
	params       map[*types.Var]*param
	enumerations map[*types.TypeName]*enumeration
	operations   map[*types.Func]*operation
	methods      map[string][]*operation // of clients and constants, by name
}

// messageOf returns the message that t is, points to or embeds, or nil.
func (c *catalog) messageOf(t types.Type) *message { return c.messages[c.ownerOf(t, "Declaration")] }

// hasNames reports whether t is a message with a parameter that takes names.
func (c *catalog) hasNames(t types.Type) bool {
	m := c.messages[typeName(t)]
	return m != nil && m.decl.Enums != ""
}

// ownerOf returns the generated type that gives t a method, or nil.
func (c *catalog) ownerOf(t types.Type, method string) *types.TypeName {
	if _, ok := flow.Deref(t).Underlying().(*types.Struct); !ok {
		return nil
	}
	obj, _, _ := types.LookupFieldOrMethod(flow.Deref(t), true, nil, method)
	if fn, ok := obj.(*types.Func); ok && c.objects[fn] {
		return receiver(fn)
	}
	return nil
}

// operationsFor returns what a call of fn may run: fn itself if it is generated, or
// each generated method that can stand behind it if it is an interface's.
func (c *catalog) operationsFor(fn *types.Func) []*operation {
	if op := c.operations[fn.Origin()]; op != nil {
		return []*operation{op}
	}
	if !isAbstract(fn) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.methods[fn.Name()]), func(op *operation) bool {
		want, have := fn.Signature(), op.fn.Signature()
		if flow.IsGeneric(want) {
			return want.Params().Len() != have.Params().Len() || want.Results().Len() != have.Results().Len()
		}
		return !types.Identical(want, have)
	})
}

func (c *catalog) constantOf(fn *types.Func) *flow.Constant {
	if op := c.operations[fn]; op != nil {
		return op.constant
	}
	return nil
}

// methodsSpelled returns the words of a text that are methods of a client or of its constants.
func (c *catalog) methodsSpelled(text []byte) (names []string) {
	for word := range bytes.FieldsFuncSeq(text, notInIdentifier) {
		if c.methods[string(word)] != nil {
			names = append(names, string(word))
		}
	}
	return names
}

func notInIdentifier(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }

// isHas reports whether fn asks a firmware about a message: it is a client's Has, or
// that of an interface.
func (c *catalog) isHas(fn *types.Func) bool {
	if fn == nil {
		return false
	}
	params := fn.Signature().Params()
	return fn.Name() == "Has" && params.Len() == 1 && isNamed(params.At(0).Type(), codecPath, "Message") &&
		(c.objects[fn] || isAbstract(fn) || declaredIn(fn, mcuPath))
}

// isClient reports whether t is a client, or an interface that can stand for one.
func (c *catalog) isClient(t types.Type) bool {
	for fn := range methodsOf(t).Methods() {
		if len(c.operationsFor(fn)) > 0 {
			return true
		}
	}
	return c.ownerOf(t, "Has") != nil
}

// isBoard reports whether t stands for one MCU, as a client or a connection does.
func (c *catalog) isBoard(t types.Type) bool {
	return c.isClient(t) || isNamed(t, mcuPath, "Conn") || isNamed(t, mcuPath, "Client")
}

// A messageKey is what the variants of a message share.
type messageKey struct {
	kind parse.Kind
	name string
}

func keyOf(m *message) messageKey { return messageKey{m.decl.Kind, m.decl.Name()} }
