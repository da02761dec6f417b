package bench

import (
	"bytes"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// encode frames the print from generated structs.
func (w *workload) encode(out []byte) ([]byte, error) {
	var (
		p   wire.Packer
		msg []byte
		err error
	)
	others := w.others
	for i := range w.commands {
		switch c := &w.commands[i]; c.id {
		case w.stepID:
			msg, err = c.step.Append(p.AvailableBuffer(), w.binding)
		case w.dirID:
			msg, err = c.dir.Append(p.AvailableBuffer(), w.binding)
		default:
			msg, err = others[0].Append(p.AvailableBuffer(), w.binding)
			others = others[1:]
		}
		if err != nil {
			return nil, err
		}
		if out, err = p.Add(out, msg); err != nil {
			return nil, err
		}
	}
	return p.Flush(out), nil
}

// decode checks the blocks, reads their commands into generated structs, and
// returns a sum of the steps' values.
func (w *workload) decode(stream []byte, other *codec.Untyped) (sum uint32, err error) {
	var (
		s    = &w.scanner
		step klipper.QueueStep
		dir  klipper.SetNextStepDir
	)
	s.Feed(stream)
	for f := s.Next(); f != nil; f = s.Next() {
		if f.Err != nil {
			return 0, f.Err
		}
		for content := f.Content; len(content) > 0; {
			var n int
			switch id, _ := wire.ConsumeInt(content, 0); int32(id) {
			case w.stepID:
				n, err = step.Decode(content, w.binding)
				sum += uint32(step.Interval) + uint32(step.Count) + uint32(step.Add)
			case w.dirID:
				n, err = dir.Decode(content, w.binding)
			default:
				n, err = other.Decode(content, w.binding)
			}
			if err != nil {
				return 0, err
			}
			content = content[n:]
		}
	}
	return sum, nil
}

func (w *workload) run(b *testing.B, name string, pass func() error) {
	b.Run("codec="+name, func(b *testing.B) {
		check(b, pass()) // the first use of a message looks it up
		for b.Loop() {
			check(b, pass())
		}
		b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(w.commands)), "ns/command")
	})
}

func BenchmarkEncode(b *testing.B) {
	w := load(b)
	out := make([]byte, 0, 2*len(w.stream))
	w.run(b, "kgen", func() error { _, err := w.encode(out); return err })
	w.run(b, "reference", func() error { w.referenceEncode(out); return nil })
}

func BenchmarkDecode(b *testing.B) {
	w := load(b)
	var other codec.Untyped
	w.run(b, "kgen", func() error { _, err := w.decode(w.stream, &other); return err })
	w.run(b, "reference", func() error { w.referenceDecode(w.stream); return nil })
}

func TestTheMeasuredCodecsAgree(t *testing.T) {
	w := load(t)
	encoded, err := w.encode(nil)
	check(t, err)
	if !bytes.Equal(encoded, w.referenceEncode(nil)) {
		t.Error("kgen and the reference encode different bytes")
	}
	sum, err := w.decode(encoded, new(codec.Untyped))
	if want := w.referenceDecode(w.stream); err != nil || sum != want || sum == 0 {
		t.Errorf("kgen's values add up to %d, %v; the reference's to %d", sum, err, want)
	}
}
