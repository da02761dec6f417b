package candump

import (
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

const (
	// sampleFrames is how many frames wait until the meaning of their stamps is known.
	sampleFrames = 16
	// longestGap is longer than any time between two frames. A greater stamp must be a clock's reading, so the
	// style is known at once.
	longestGap = time.Hour
)

// A stampStyle is what the numbers in brackets mean. Those of candump -tz and -td look alike.
type stampStyle uint8

const (
	undecided stampStyle = iota
	readings             // of one clock
	gaps                 // each the time since the frame before
)

// A stamps passes frames on with their times on one clock.
type stamps struct {
	timeline *timeline.Timeline
	next     func(*frame) error
	style    stampStyle
	sample   []frame
	last     time.Duration
}

func (s *stamps) add(f *frame) error {
	if s.style != undecided {
		return s.pass(f)
	}
	kept := *f
	kept.data = slices.Clone(f.data)
	s.sample = append(s.sample, kept)
	if len(s.sample) < sampleFrames && f.at.Timed && f.at.Time < longestGap {
		return nil
	}
	return s.release()
}

// release decides on the style, and passes on the frames that waited for that.
func (s *stamps) release() error {
	if s.style != undecided {
		return nil
	}
	// A faulty adapter can put readings a little out of order, but they do not keep falling to less than half.
	falls := 0
	for i := 1; i < len(s.sample); i++ {
		if s.sample[i].at.Time < s.sample[i-1].at.Time/2 {
			falls++
		}
	}
	s.style = readings
	if falls >= 2 {
		s.style = gaps
		s.timeline.Note(timeline.Stamp{Line: s.sample[0].at.Line}, "the time stamps are taken as those of candump -td, and added up")
	}
	for i := range s.sample {
		if err := s.pass(&s.sample[i]); err != nil {
			return err
		}
	}
	s.sample = nil
	return nil
}

func (s *stamps) pass(f *frame) error {
	if !f.at.Timed {
		return s.next(f)
	}
	if s.style == gaps {
		f.at.Time += s.last
	} else if f.at.Time < s.last {
		s.timeline.Note(f.at, fmt.Sprintf("time goes back by %v: the adapter or its driver may be reordering frames", s.last-f.at.Time))
	}
	s.last = f.at.Time
	return s.next(f)
}
