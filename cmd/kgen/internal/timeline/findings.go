package timeline

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/identify"
	"github.com/kgen-project/kgen/internal/printable"
)

// maxReports is how many problems of a kind are reported. With the wrong dictionary, most blocks are one.
const maxReports = 20

// A tally counts what a link's findings are made of.
type tally struct {
	blocks     int64 // with a good CRC
	mismatched int64 // of those, the ones that the dictionary cannot decode
	unnamed    int64 // blocks that came while there was no dictionary
	named      int64 // messages that came while there was a dictionary
	damaged    int64 // bytes that are not in a block
	// otherFirmware means that a raw capture identifies a firmware whose messages are not
	// those of the dictionary that was given.
	otherFirmware bool
}

// Findings returns what is wrong with the input as a whole, or nil.
func (t *Timeline) Findings() error {
	var all []error
	for _, l := range t.links {
		if l.chosen() {
			all = append(all, l.named(l.damageFinding()), l.named(l.mismatchFinding()), l.missingDictionary())
		}
	}
	if t.problems > 0 {
		all = append(all, errors.New("not all of it can be read"))
	}
	return errors.Join(all...)
}

func (t *Timeline) unknownStart() error {
	switch {
	case t.opts.Start <= t.starts:
		return nil
	case t.starts == 0:
		return errors.New("only a klippy.log has starts to choose from; leave out --start")
	default:
		return fmt.Errorf("it has no start %d; the last is %d", t.opts.Start, t.starts)
	}
}

func (t *Timeline) unknownMCU() error {
	var names []string
	for _, l := range t.links {
		names = append(names, l.name)
	}
	for _, name := range slices.Concat(t.opts.MCUs, slices.Sorted(maps.Keys(t.opts.Dictionaries))) {
		switch {
		case slices.Contains(names, name):
		case len(names) == 0 || t.links[0].Raw():
			return fmt.Errorf("it has no MCU called %q, and names none", name)
		default:
			return fmt.Errorf("it has no MCU called %q; it has %q", name, names)
		}
	}
	return nil
}

func (t *Timeline) nothingDecoded() error {
	var all []error
	for _, l := range t.links {
		if !l.chosen() {
			continue
		}
		if l.tally.named > 0 {
			return nil
		}
		all = append(all, l.missingDictionary())
	}
	return errors.Join(all...)
}

func (l *Link) damageFinding() error {
	switch {
	case l.tally.damaged == 0:
		return nil
	case l.tally.blocks == 0 && l.Raw():
		return identify.NoBlockError(l.tally.damaged)
	case l.tally.blocks == 0:
		return fmt.Errorf("there is no block in its %d bytes; is the baud rate right?", l.tally.damaged)
	default:
		return fmt.Errorf("damage: %d bytes are in no good block", l.tally.damaged)
	}
}

func (l *Link) mismatchFinding() error {
	const fix = "ids differ between builds, so use the dictionary of the very build that was recorded"
	switch {
	case l.tally.mismatched > 0:
		return fmt.Errorf("the capture does not match the dictionary (%s): %d of %d blocks cannot be decoded, "+
			"and the rest may be misread; %s", version(l.binding.Dictionary()), l.tally.mismatched, l.tally.blocks, fix)
	case l.tally.otherFirmware:
		return fmt.Errorf("the capture does not match the dictionary (%s): it identifies another firmware; %s",
			version(l.binding.Dictionary()), fix)
	default:
		return nil
	}
}

func (l *Link) missingDictionary() error {
	if l.tally.unnamed == 0 {
		return nil
	}
	return l.named(fmt.Errorf("%d of %d blocks cannot be decoded without the dictionary, which an MCU sends only as a host "+
		"connects; give it with --dict", l.tally.unnamed, l.tally.blocks))
}

// named adds the name of the MCU to an error that is not nil.
func (l *Link) named(err error) error {
	if err == nil || l.name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", printable.String(l.name), err)
}

// reportAt tells of something at an offset of a raw capture, whose listing has only messages.
func (l *Link) reportAt(offset int64, text string) {
	l.timeline.report(fmt.Sprintf("offset %d: %s", offset, text))
}
