// Package candump puts the logs of can-utils' candump on a timeline.
//
// Klipper cuts the stream of each direction into frames, under a pair of CAN ids for each
// node. A node is named by its interface and the lower of those ids, as in can0:108, and
// also by its UUID if the log shows the host giving it the ids: can0:108/0e0d81e4210c.
//
// The forms of candump's -l and -L, and of -a, -c, -e, -i, -S and -x, are read alike. The times of
// -tz, -ta and -tA are kept, with a date as seconds since 1970 in UTC. Those of -td are told from -tz
// by the first 16 frames, and added up. A log with no times has no leads or round trips.
//
// Error frames, dropped frames, the search for nodes, and a block cut by the log's start or end are
// notes. Remote and extended frames, and ids that never carry a good block, are counted in a note at
// the end. Any other line after the first frame is a problem.
package candump

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/canbus"
	"github.com/kgen-project/kgen/internal/textfile"
	"github.com/kgen-project/kgen/parse"
)

// Format reads candump's output, with any of its options.
var Format = timeline.Format{Name: "candump", Claims: claims, Read: read}

const (
	maxBuses = 32
	maxNodes = 256
	// titleLines is how many lines may stand before the first frame, such as a shell's prompt.
	titleLines = 100
)

const captureCommand = "candump -tz -Ddex can0,#FFFFFFFF"

// remark matches what candump prints beside frames: its words for an error frame, and where it logs to.
var remark = regexp.MustCompile(`^\s*$|^\s+[a-z-]+(\{.*\})?\s*$|^\s*(#|Enabling Logfile|Disabled standard output)`)

// loss matches candump's own news of frames that are not in the log.
var loss = regexp.MustCompile(`DROPCOUNT: .*|\S+: interface down`)

func claims(head []byte) bool {
	var f frame
	for lines := textfile.NewScanner(bytes.NewReader(head)); lines.Scan() && lines.Number() <= titleLines; {
		if f.parse(lines.Text()) == nil {
			return true
		}
	}
	return false
}

type reader struct {
	timeline   *timeline.Timeline
	stamps     stamps
	buses      []*bus
	links      map[string]bool // the names of all nodes
	frames     int64
	foreign    int64 // frames that cannot be Klipper's
	understood bool  // some frame was Klipper's, or told of the bus
}

func read(in io.Reader, t *timeline.Timeline) error {
	r := &reader{timeline: t, links: map[string]bool{}}
	r.stamps = stamps{timeline: t, next: r.frame}
	lines := textfile.NewScanner(in)
	var f frame
	for t.Err() == nil && lines.Scan() {
		line := int64(lines.Number())
		var err error
		if why := f.parse(lines.Text()); why != nil {
			err = r.otherLine(line, timeline.PlainLine(lines.Text()), why)
		} else {
			r.frames++
			f.at.Line = line
			err = r.stamps.add(&f)
		}
		if err != nil {
			return err
		}
	}
	if err := cmp.Or(r.stamps.release(), lines.Err()); err != nil {
		return err
	}
	return r.end()
}

// otherLine takes a line that is no frame, for the reason given.
func (r *reader) otherLine(line int64, text string, why error) error {
	at := timeline.Stamp{Line: line}
	if remark.MatchString(text) {
		return nil
	}
	if r.frames == 0 && line < titleLines {
		r.timeline.Note(at, fmt.Sprintf("before the first frame: %.200s", text))
		return nil
	}
	if err := r.stamps.release(); err != nil {
		return err
	}
	if news := loss.FindString(text); news != "" {
		r.timeline.Note(at, fmt.Sprintf("candump missed frames: %.200s", news))
	} else {
		r.timeline.Problem(at, fmt.Sprintf("skipped %.80q: %v", text, why))
	}
	return nil
}

func (r *reader) frame(f *frame) error {
	b, err := r.bus(f.bus)
	node, _, isStream := canbus.Stream(f.id)
	switch {
	case err != nil:
	case f.kind == errorFrame:
		r.understood = true
		r.timeline.Note(f.at, b.name+": "+describeError(f))
	case f.kind == standardFrame && (f.id == canbus.AdminToNodes || f.id == canbus.AdminToHost):
		r.understood = true
		err = r.admin(b, f)
	case f.kind == standardFrame && isStream:
		err = r.stream(b.node(node), f)
	default:
		r.foreign++
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", f.at.Line, err)
	}
	return nil
}

func (r *reader) bus(name string) (*bus, error) {
	for _, b := range r.buses {
		if b.name == name {
			return b, nil
		}
	}
	if len(r.buses) == maxBuses {
		return nil, fmt.Errorf("the number of interfaces is %w of %d", parse.ErrLimit, maxBuses)
	}
	b := &bus{name: name}
	r.buses = append(r.buses, b)
	return b, nil
}

// end accounts for all that was not shown.
func (r *reader) end() error {
	switch {
	case r.frames == 0:
		return errors.New("there is no frame in it; make a log with: " + captureCommand)
	case !r.understood:
		return fmt.Errorf("none of its %d frames is part of a whole block of Klipper's, which uses the ids 100 to 2FF; "+
			"make a log while Klipper runs, with: %s", r.frames, captureCommand)
	}
	for _, b := range r.buses {
		for _, n := range b.nodes {
			if n != nil {
				r.endNode(n, timeline.Stamp{})
			}
		}
	}
	if r.foreign > 0 {
		r.timeline.Note(timeline.Stamp{}, fmt.Sprintf("frames of other devices, which are not shown: %d", r.foreign))
	}
	return nil
}
