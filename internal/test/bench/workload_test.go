package bench

import (
	"math/rand/v2"
	"os"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A workload is the commands of a print.
type workload struct {
	binding       *codec.Binding
	stepID, dirID int32
	commands      []command
	others        []codec.Untyped // the one command in a thousand that moves no motor
	stream        []byte
	scanner       wire.Scanner
}

type command struct {
	id   int32
	step klipper.QueueStep
	dir  klipper.SetNextStepDir
}

// load returns the corpus's print or, without the corpus, one of the same mix.
func load(tb testing.TB) *workload {
	w := &workload{binding: codec.Bind(sim.DefaultDictionary())}
	if os.Getenv("KGEN_TEST_CORPUS") == "" {
		w.stream = generatePrint(tb, w.binding)
	} else {
		dict, err := parse.Parse(testenv.Dictionary(tb, "klipper-2026.08-stm32f446"))
		check(tb, err)
		w.binding, w.stream = codec.Bind(dict), testenv.ReadCorpus(tb, "captures", "klippy-print.bin")
	}
	w.stepID = w.binding.Dictionary().Lookup(parse.Command, "queue_step").ID
	w.dirID = w.binding.Dictionary().Lookup(parse.Command, "set_next_step_dir").ID

	var s wire.Scanner
	s.Feed(w.stream)
	for f := s.Next(); f != nil; f = s.Next() {
		check(tb, f.Err)
		for content := f.Content; len(content) > 0; {
			var u codec.Untyped
			n, err := u.Decode(content, w.binding)
			check(tb, err)
			c := command{id: u.Message.ID}
			switch c.id {
			case w.stepID:
				_, err = c.step.Decode(content, w.binding)
			case w.dirID:
				_, err = c.dir.Decode(content, w.binding)
			default:
				w.others = append(w.others, u.Clone())
			}
			check(tb, err)
			w.commands, content = append(w.commands, c), content[n:]
		}
	}
	return w
}

// generatePrint follows the corpus's print: 78,905 commands, of which 2.3% change
// direction and 0.1% switch an output, at about 8.4 bytes a command.
func generatePrint(tb testing.TB, b *codec.Binding) (stream []byte) {
	random := rand.New(rand.NewPCG(1, 1))
	var p wire.Packer
	for range 78_905 {
		oid := mcu.ObjectOf(uint8(random.IntN(4)))
		var m codec.Message = klipper.QueueStep{
			OID: klipper.Stepper(oid), Interval: mcu.Ticks(4000 + random.Uint32N(1<<(14+random.IntN(6)))),
			Count: uint16(1 + random.IntN(1<<random.IntN(9))), Add: int16(random.NormFloat64() * float64(int(1)<<random.IntN(13))),
		}
		if n := random.IntN(1000); n == 0 {
			m = klipper.QueueDigitalOut{OID: klipper.DigitalOut(oid), Clock: mcu.Instant(random.Uint32()), OnTicks: 1}
		} else if n <= 23 {
			m = klipper.SetNextStepDir{OID: klipper.Stepper(oid), Dir: n%2 == 1}
		}
		msg, err := m.Append(nil, b)
		check(tb, err)
		stream, err = p.Add(stream, msg)
		check(tb, err)
	}
	return p.Flush(stream)
}

func check(tb testing.TB, err error) {
	if err != nil {
		tb.Helper()
		tb.Fatal(err)
	}
}
