package usage

import (
	"go/types"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// onFirmware returns what the program can still do once the firmware answers its questions.
func (k *checker) onFirmware() *flow.Run {
	if k.run == nil {
		k.run = k.everything.Assuming(flow.Firmware{Dictionary: k.firmware, Has: k.has})
		k.findMisguarded()
	}
	return k.run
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
		if k.traced == nil {
			k.traced = k.traceNames(k.onFirmware())
		}
		// A string that is like no name may have been given up for unknown in this run.
		lost := k.traced.unknown[s.named.param] && !k.everything.ResemblesName(s.named.name)
		return k.traced.found[*s.named].instr == nil && !lost
	case s.instr == nil:
		return false
	}
	run := k.onFirmware()
	idle := converted(s.instr) != nil && !matters(run, s.instr) || len(s.through) > 0 && !anyMatters(run, s.through)
	return !k.misguarded[s.instr] && (!run.Reaches(s.instr) || idle)
}
