// Package budget keeps the reports that the devices of a connection send by themselves within what
// its line carries. Firmware drops those that do not fit its transmit buffer, and recent Klipper
// then writes past that buffer's end.
//
// All amounts are in bytes a second.
package budget

import (
	"fmt"
	"math"
	"sync"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// reportShare is how much of a line the reports may fill. The rest is for acks and answers.
	reportShare = 0.9
	// A byte takes these bits on a UART, and on CAN with its share of a frame and of the stuffing.
	uartBits, canBits = 10, 16
)

// A Line is the account of one connection. It is safe for concurrent use.
//
// A steady device, such as an analog input, always reports. A stream does so only while it runs, so
// streams that do not fit together may still take turns.
type Line struct {
	described sync.Once
	name      string
	capacity  float64 // infinite where no device comes near it, as on USB

	mu        sync.Mutex
	steady    float64
	largest   float64 // of the streams
	streaming float64
}

// Of returns a connection's line.
func Of(conn *mcu.Conn) *Line {
	l := safety.Shared[Line](safety.Of(conn))
	l.described.Do(func() { l.name, l.capacity = describe(conn) })
	return l
}

func describe(conn *mcu.Conn) (name string, capacity float64) {
	dict := conn.Dictionary()
	if baud, _ := dict.Int("SERIAL_BAUD"); baud > 0 {
		return fmt.Sprintf("a line of %d baud", baud), float64(baud) / uartBits
	}
	if rate, _ := dict.Int("CANBUS_FREQUENCY"); rate > 0 && !chip.IsCANBridge(dict) {
		return fmt.Sprintf("a CAN bus of %d bit/s", rate), float64(rate) / canBits
	}
	return "", math.Inf(1)
}

// An Excess is the refusal of reports that do not fit.
type Excess struct {
	line         string
	need, others float64
	// Room is what would fit.
	Room float64
}

// Explain returns the error for the program. The fix says how the device comes within Room, if it can.
func (e *Excess) Explain(fix string) error {
	var others string
	if fix != "" {
		fix += ", or "
	}
	if e.others > 0 {
		others = fmt.Sprintf(" beside the %.0f of other devices", e.others)
		fix += "let the others report less, or "
	}
	return safety.Errorf("its reports take %.0f bytes a second, and %s has room for %.0f%s: "+
		"%sflash firmware for a faster line", e.need, e.line, e.Room, others, fix)
}

func (l *Line) excess(need, others float64) *Excess {
	if room := max(l.capacity*reportShare-others, 0); need > room {
		return &Excess{line: l.name, need: need, others: others, Room: room}
	}
	return nil
}

// AddSteady enters a steady device, if it leaves room for any one stream.
func (l *Line) AddSteady(need float64) *Excess {
	l.mu.Lock()
	defer l.mu.Unlock()
	excess := l.excess(need, l.steady+l.largest)
	if excess == nil {
		l.steady += need
	}
	return excess
}

// CheckStream says whether a stream fits while no other runs.
func (l *Line) CheckStream(need float64) *Excess {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.excess(need, l.steady)
}

// AddStream enters a stream that has passed [Line.CheckStream].
func (l *Line) AddStream(need float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.largest = max(l.largest, need)
}

// Start counts a stream as running, if it fits beside those that do.
func (l *Line) Start(need float64) *Excess {
	l.mu.Lock()
	defer l.mu.Unlock()
	excess := l.excess(need, l.steady+l.streaming)
	if excess == nil {
		l.streaming += need
	}
	return excess
}

// Stop undoes [Line.Start].
func (l *Line) Stop(need float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.streaming -= need
}

// Spare returns what the reports leave of the line now.
func (l *Line) Spare() float64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.capacity - l.steady - l.streaming
}
