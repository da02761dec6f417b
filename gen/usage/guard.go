package usage

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// guards is what the program can still do once one firmware answers its questions.
type guards struct {
	run *flow.Run
	// misguarded has the instructions that only another board's Has keeps from running.
	misguarded map[ssa.Instruction]bool
	names      *nameTrace // found when first needed
}

func (k *checker) firmwareGuards() *guards {
	if k.guards == nil {
		k.guards = &guards{run: k.everything.Assuming(flow.Firmware{Dictionary: k.firmware, Has: k.has}), misguarded: map[ssa.Instruction]bool{}}
		k.findMisguarded()
	}
	return k.guards
}

// has returns the firmware's answer to Has for a value of type t.
func (k *checker) has(t types.Type) (has, known bool) {
	m := k.catalog.messageOf(t)
	return m != nil && k.fit(m) != nil, m != nil
}

// guarded reports whether its answers keep the program away from a site on this firmware.
func (k *checker) guarded(s site) bool {
	switch {
	case s.named != nil && s.named.role > declared:
		g := k.firmwareGuards()
		if g.names == nil {
			g.names = k.traceNames(g.run)
		}
		// A string that is like no name may have been given up for unknown in this run.
		lost := g.names.unknown[s.named.param] && !k.everything.ResemblesName(s.named.name)
		return g.names.found[*s.named].instr == nil && !lost
	case s.instr == nil || k.firmwareGuards().misguarded[s.instr]:
		return false
	}
	run := k.firmwareGuards().run
	if !run.Reaches(s.instr) {
		return true
	}
	return converted(s.instr) != nil && !matters(run, s.instr) || s.through != nil && !anyMatters(run, s.through)
}
