package usage

import (
	"errors"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
	"github.com/kgen-project/kgen/runtime/device"
)

// checkDevices adds a problem at each call of a device that turns the firmware down, and reports
// whether there is any. As the device does, it tells only of the first feature that is missing.
func (k *checker) checkDevices() bool {
	if !slices.ContainsFunc(k.everything.Demands(), func(d flow.Demand) bool { return k.unmet(d).Missing != nil }) {
		return false
	}
	refused := map[ssa.CallInstruction]bool{}
	for _, d := range k.onFirmware().Demands() {
		p := k.unmet(d)
		for _, call := range d.Entrances {
			if p.Missing != nil && call != nil && !refused[call] {
				refused[call], p.Guarded = true, k.everything.Copes(call)
				k.place(site{pos: call.Pos(), instr: call}, p)
			}
		}
	}
	return len(refused) > 0
}

// unmet returns the problem that a demand has on the firmware, which has no Missing if it is met.
func (k *checker) unmet(d flow.Demand) Problem {
	p := Problem{Cause: DeviceRefuses}
	for _, t := range d.Messages {
		if m := k.catalog.messageOf(t); m != nil && k.fit(m) == nil {
			if p.Missing = append(p.Missing, m.decl.Name()); p.Mismatch == nil {
				_, err := k.binding.Resolve(m.decl)
				errors.As(err, &p.Mismatch)
			}
		}
	}
	if !slices.ContainsFunc(d.Names, func(name string) bool { _, ok := k.firmware.Text(name); return ok }) {
		p.Missing = append(p.Missing, d.Names...)
	}
	if p.Missing != nil {
		refusal := device.UnsupportedError{Feature: d.Feature, Firmware: k.firmware.Version, Missing: p.Missing}
		if chip, ok := k.firmware.Text("MCU"); ok {
			refusal.Firmware += " (" + chip + ")"
		}
		p.Name, p.Text = p.Missing[0], refusal.Error()
		p.Optional = !slices.ContainsFunc(p.Missing, func(name string) bool { return !k.declaredOptional(name) })
	}
	return p
}
