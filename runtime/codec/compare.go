package codec

import (
	"fmt"
	"slices"

	"github.com/kgen-project/kgen/parse"
)

// A Change is a way in which a firmware's format does not fit a host's.
type Change uint8

// The changes, each from the host's format to the firmware's.
const (
	ParamAdded Change = iota + 1
	ParamRemoved
	ParamRenamed
	ParamsReordered
	ParamRetyped // between integer and buffer, or so that a value can be lost
)

// A Difference is one reason why a message does not fit.
type Difference struct {
	Change Change
	Param  string // the host's name for it, unless it was added; empty if reordered
	Text   string // such as "parameter bytes_per_report was added"
}

// Compare is the compatibility rule. It returns nothing if the firmware's message
// of the same name fits d: their parameters' names, order and kinds (integer or
// buffer) agree, and the receiver's type holds every value of the sender's. A
// parameter that either side enumerates is an integer of any width.
//
// The error is for a malformed declaration.
func (d *Declaration) Compare(firmware *parse.Message) ([]Difference, error) {
	s := d.parsed()
	if s.err != nil {
		return nil, s.err
	}
	if d.Kind == Output { // its name is its format, so there is nothing more to compare
		return nil, nil
	}
	diffs := compareNames(s.text, firmware)
	for _, f := range s.fields {
		if i := firmware.Index(f.name); i >= 0 && !f.fits(firmware, i) {
			diffs = append(diffs, Difference{ParamRetyped, f.name, f.retyped(firmware.Params[i].Type)})
		}
	}
	return diffs, nil
}

func compareNames(host, firmware *parse.Message) []Difference {
	var diffs []Difference
	var hostOrder, firmwareOrder []string
	renamed := map[int]bool{}
	for i, p := range host.Params {
		switch {
		case firmware.Index(p.Name) >= 0:
			hostOrder = append(hostOrder, p.Name)
		case i < len(firmware.Params) && host.Index(firmware.Params[i].Name) < 0 && firmware.Params[i].Type == p.Type:
			renamed[i] = true
			diffs = append(diffs, Difference{ParamRenamed, p.Name, "parameter " + p.Name + " was renamed to " + firmware.Params[i].Name})
		default:
			diffs = append(diffs, Difference{ParamRemoved, p.Name, "parameter " + p.Name + " was removed"})
		}
	}
	for i, p := range firmware.Params {
		if host.Index(p.Name) >= 0 {
			firmwareOrder = append(firmwareOrder, p.Name)
		} else if !renamed[i] {
			diffs = append(diffs, Difference{ParamAdded, p.Name, "parameter " + p.Name + " was added"})
		}
	}
	if !slices.Equal(hostOrder, firmwareOrder) {
		diffs = append(diffs, Difference{ParamsReordered, "", "the parameters changed order"})
	}
	return diffs
}

func (f field) fits(firmware *parse.Message, i int) bool {
	p := firmware.Params[i]
	switch {
	case f.declared == p.Type: // a correction to this very type holds for both sides
		return true
	case f.declared == parse.Buffer || p.Type == parse.Buffer:
		return false
	case f.named || p.Enum != nil:
		return true
	case firmware.Kind == Command:
		return holds(ActualType(firmware, i), f.typ)
	default:
		return holds(f.typ, ActualType(firmware, i))
	}
}

func (f field) retyped(to parse.Type) string {
	why := "which can lose values"
	if f.declared == parse.Buffer || to == parse.Buffer {
		why = "between integer and buffer"
	}
	return fmt.Sprintf("parameter %s changed from %v to %v, %s", f.name, f.declared, to, why)
}

func holds(receiver, sender parse.Type) bool {
	lo, hi := receiver.Range()
	least, greatest := sender.Range()
	return lo <= least && greatest <= hi
}
