package chips

import (
	"bytes"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

func TestATMCAnswersOnlyASoundDatagramForItsAddress(t *testing.T) {
	driver := NewTMC(0)
	if reply := driver.Receive([]byte{0x05, 0x00, 0x00, 0x48}); len(reply) != 8 || !bytes.Equal(reply[:7], []byte{5, 0xff, 0, 0, 0, 1, 1}) {
		t.Errorf("a read of GCONF got %x", reply)
	}
	if reply := driver.Receive([]byte{0x05, 0x00, 0x00, 0x49}); reply != nil {
		t.Errorf("a wrong CRC got %x", reply)
	}
	if reply := NewTMC(1).Receive([]byte{0x05, 0x00, 0x00, 0x48}); reply != nil {
		t.Errorf("another address got %x", reply)
	}
}

func TestASensorKeepsOnlyItsLatestSamples(t *testing.T) {
	c := clock.New(time.Time{}, 1000)
	s := NewSensor(c, 1, 1, func(at time.Time, sample []byte) { sample[0] = byte(at.Second()) })
	s.Started(false)
	c.MoveTo(40 * time.Second)
	s.Stopped(false)
	c.MoveTo(time.Hour)
	if n, first := s.Waiting(), s.AppendSample(nil); n != 32 || first[0] != 9 {
		t.Errorf("%d samples wait, the first from second %d", n, first)
	}
}

func TestAnADXL345MeasuresGravityOnceItIsAwake(t *testing.T) {
	c := clock.New(time.Time{}, 1000)
	a := NewADXL345(c, 0, nil)
	read := func() []byte {
		c.MoveTo(c.Now() + time.Second)
		buf := []byte{0xf2, 0, 0, 0, 0, 0, 0} // the six data registers
		a.Transfer(buf)
		return buf[1:]
	}
	if got := read(); !bytes.Equal(got, make([]byte, 6)) {
		t.Errorf("asleep, it read %x", got)
	}
	a.Transfer([]byte{0x2d, 0x08})
	if got := read(); !bytes.Equal(got, []byte{0, 0, 0, 0, 0, 1}) {
		t.Errorf("awake, it read %x", got)
	}
}
