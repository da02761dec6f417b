package batch

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/need"
	"github.com/kgen-project/kgen/gen/compat"
)

// reported is what the driver puts in the place of a pin or a bus that it has reported. The host then refuses that.
const reported = need.Unknown + "reported"

// findings returns the board's mismatches by file and line, each once, though several sections may lead to one.
func (b Board) findings(mismatches []event, printer config) []compat.Finding {
	var all []compat.Finding
	for _, e := range mismatches {
		if e.MCU != b.Name {
			continue
		}
		for _, f := range b.classify(e) {
			f.Severity = compat.Breaking
			for _, at := range b.askers(e, f, printer) {
				f.File, f.Line, f.Column = relative(at.File), at.Line, min(at.Line, 1)
				all = append(all, f)
			}
		}
	}
	order := func(f, g compat.Finding) int {
		return cmp.Or(cmp.Compare(f.File, g.File), cmp.Compare(f.Line, g.Line), cmp.Compare(f.Name, g.Name),
			cmp.Compare(f.Text, g.Text))
	}
	slices.SortStableFunc(all, order)
	return slices.CompactFunc(all, func(f, g compat.Finding) bool { return order(f, g) == 0 })
}

// classify gives a mismatch the rules that describe it. The host's refusal stands even where none does.
func (b Board) classify(e event) []compat.Finding {
	var findings []compat.Finding
	other := compat.Finding{Rule: compat.HostRefuses, Kind: compat.KindDictionary, Text: oneLine(e.message())}
	switch e.Need {
	case "format":
		n := need.Need{Form: need.Format, Text: e.Text, Response: e.Response}
		findings, other.Kind, other.Name = n.Check(b.Firmware), n.Kind().String(), n.Message()
	case "command":
		n := need.Need{Form: need.Command, Text: e.Text}
		findings, other.Kind, other.Name = n.Check(b.Firmware), n.Kind().String(), n.Message()
		if strings.Contains(e.Text, "="+reported) {
			return findings
		}
	case "constant":
		other.Rule, other.Kind, other.Name = compat.ConstantChanged, compat.KindConstant, e.Text
		if _, ok := b.Firmware.Text(e.Text); !ok {
			other.Rule, other.Text = compat.ConstantRemoved, "absent from the firmware"
		}
	case "pin":
		other.Rule, other.Kind, other.Name = compat.PinReserved, compat.KindEnumeration, "pin"
		other.Names = []string{e.Text}
	case "bus":
		param, bus, _ := strings.Cut(e.Text, "=")
		other.Kind, other.Name = compat.KindEnumeration, param
		if enum := cmp.Or(b.Firmware.Enumeration(param), b.Firmware.Enumeration("bus")); enum != nil && bus != "" {
			findings = need.CheckName(enum, bus)
		}
	case "dictionary":
		other.Text = fmt.Sprintf("the host cannot read it: %s", other.Text)
	}
	if findings == nil {
		return []compat.Finding{other}
	}
	return findings
}

// askers returns the lines of the configuration that name a finding's pin or bus, or else the host's own lines.
func (b Board) askers(e event, f compat.Finding, printer config) []place {
	if len(f.Names) > 0 {
		if places := printer.find(b.Name, e.spelling(f.Names[0])); places != nil {
			return places
		}
	}
	if len(e.Places) == 0 {
		return []place{{}}
	}
	return e.Places
}

// spelling returns the alias by which the configuration named a pin of the event's command, or else the pin.
func (e event) spelling(pin string) string {
	resolved, written := strings.Fields(e.Text), strings.Fields(e.Written)
	if i := slices.IndexFunc(resolved, func(word string) bool { return strings.HasSuffix(word, "="+pin) }); i >= 0 &&
		i < len(written) {
		_, pin, _ = strings.Cut(written[i], "=")
	}
	return pin
}

// relative shortens a path that lies under the working directory.
func relative(path string) string {
	dir, _ := os.Getwd() // without it, Rel fails
	if short, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(short) {
		return filepath.ToSlash(short)
	}
	return path
}
