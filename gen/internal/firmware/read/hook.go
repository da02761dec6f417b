package read

import (
	"cmp"
	"go/types"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
)

// addHooks finds a part's methods for the events. Those of objects come first, and then
// those of modules, so that the firmware's own have the last word.
func (r *reader) addHooks() {
	parts := slices.Clone(r.parts)
	rank := func(p *part) int {
		if p.object != nil {
			return -mostObjects
		}
		return -len(p.source.Fields)
	}
	slices.SortStableFunc(parts, func(a, b *part) int { return cmp.Compare(rank(a), rank(b)) })
	for _, p := range parts {
		for _, event := range []plan.Event{plan.Boot, plan.Shutdown} {
			r.addHook(p, event, p.obj.Type(), p.source)
		}
	}
}

// addHook looks at the methods of t, and if none is the hook, at those of the structs that t
// embeds. Go would promote only one of several, and each must run.
func (r *reader) addHook(p *part, event plan.Event, t types.Type, receiver plan.Source) {
	named, ok := types.Unalias(t).(*types.Named)
	if !ok {
		return
	}
	for method := range named.Methods() {
		if strings.EqualFold(method.Name(), string(event)) && r.declOf(method).get(directive.Command) == nil {
			r.hook(p, event, method, receiver)
			return
		}
	}
	fields, _ := named.Underlying().(*types.Struct)
	for field := range cmp.Or(fields, types.NewStruct(nil, nil)).Fields() {
		inner := r.partOf(field.Type())
		isModule := inner != nil && inner.object == nil && p.object == nil // whose hook runs as that of a part
		switch {
		case !field.Embedded() || isModule || isCore(r.declOfType(field.Type()).obj):
		case pointee(field.Type()) != nil || types.IsInterface(field.Type()):
			r.refuseHookBehindPointer(p, event, field)
		default:
			path := slices.Clone(receiver.Fields)
			if field.Exported() || field.Pkg() == r.Root.Types { // or else Go's promotion must find the method
				path = append(path, field.Name())
			}
			r.addHook(p, event, field.Type(), plan.Source{Holder: receiver.Holder, Fields: path})
		}
	}
}

// refuseHookBehindPointer reports a hook that Go promotes through a field which may be nil. A pointer
// to one of the firmware's parts is no fault, since that part's hook runs in any case.
func (r *reader) refuseHookBehindPointer(p *part, event plan.Event, field *types.Var) {
	found, _, _ := types.LookupFieldOrMethod(field.Type(), true, nil, string(event))
	if _, isMethod := found.(*types.Func); isMethod && r.partOf(pointee(field.Type())) == nil && r.declOfType(pointee(field.Type())).get(directive.Module) == nil {
		r.failf(field.Pos(), "the %s of %s would never be called, as the field may be nil; embed a struct, or give %s its own %[1]s that calls it",
			event, field.Name(), p.obj.Name())
	}
}

func (r *reader) hook(p *part, event plan.Event, method *types.Func, receiver plan.Source) {
	call, rest := r.call(p, method)
	call.Receiver = receiver
	results := method.Signature().Results()
	fails := event == plan.Boot && results.Len() == 1 && isError(results.At(0).Type())
	if fails {
		r.checkErrors(method)
	}
	switch {
	case method.Name() != string(event):
		r.failf(method.Pos(), "%s would never be called: the hook is spelt %s. Rename it", method.Name(), event)
	case len(rest) > 0 || slices.ContainsFunc(call.Leading, func(s plan.Source) bool { return s.Holder == plan.FromOID }):
		r.failf(method.Pos(), "%s takes at most the *firmware.MCU, and a pointer to the firmware's struct or a module", event)
	case results.Len() > 0 && !fails:
		r.failf(method.Pos(), "%s has a result that nothing would use; only %s may have one, an error", event, plan.Boot)
	case p.object != nil && event == plan.Boot:
		r.failf(method.Pos(), "no %s exists at boot; set it up in its Config", p.obj.Name())
	default:
		r.plan.Hooks = append(r.plan.Hooks, plan.Hook{Event: event, Call: call, Fails: fails})
	}
}
