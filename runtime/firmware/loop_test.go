package firmware_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/runtime/firmware"
)

// A slowBoard is a virtual one for [firmware.MCU.Run], on which work takes time, as on an AVR.
type slowBoard struct {
	virtualBoard
	alarm  firmware.Instant
	end    uint64 // when it is switched off
	fed    uint64
	hunger uint64 // the longest that the watchdog has waited
}

const (
	transmitTicks = ms / 2
	readingTicks  = 10
)

func (b *slowBoard) Now() firmware.Instant {
	b.now += readingTicks
	return firmware.Instant(b.now)
}

func (b *slowBoard) Transmit(block []byte) {
	b.now += transmitTicks
	b.virtualBoard.Transmit(block)
}

func (b *slowBoard) Wait(until firmware.Instant) bool {
	b.now = max(b.now, uint64(until))
	return b.now < b.end
}

func (b *slowBoard) FeedWatchdog()                { b.fed, b.hunger = b.now, max(b.hunger, b.now-b.fed) }
func (*slowBoard) LongestStep() firmware.Ticks    { return transmitTicks + 10*readingTicks }
func (b *slowBoard) SetAlarm(at firmware.Instant) { b.alarm = at }
func (b *slowBoard) Rung() bool                   { return uint64(b.alarm) <= b.now }

// runSlowly runs blocks beside a software PWM, and returns how late its latest edge was.
func runSlowly(t *testing.T, cycle uint64, blocks ...string) (h *host, board *slowBoard, late uint64) {
	const start = 5 * ms
	board = &slowBoard{end: 1000 * ms}
	h = &host{TB: t, talker: talker{binding: megaBinding}, board: &board.virtualBoard, m: full.NewFirmware(board)}
	h.expect("starting")
	setUp := fmt.Sprintf("allocate_oids count=1; config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=0; finalize_config crc=1; "+
		"set_digital_out_pwm_cycle oid=0 cycle_ticks=%d; queue_digital_out oid=0 clock=%d on_ticks=%d", cycle, start, cycle/2)
	for _, commands := range append([]string{setUp}, blocks...) {
		board.in = append(board.in, h.block(commands)...)
	}
	h.m.Run()
	edges := h.Edges("PA0")
	if len(edges) < 100 {
		t.Fatalf("only %d edges, and the MCU sent %.99q", len(edges), h.Responses())
	}
	for i, e := range edges {
		late = max(late, e.Clock-start-uint64(i)*cycle/2)
	}
	return h, board, late
}

var pings = slices.Repeat([]string{"debug_nop; debug_ping data=b''; debug_nop; debug_ping data=b''"}, 50)

func TestTheLoopOfASlowChipBeginsNoAnswerThatWouldDelayAnEdge(t *testing.T) {
	h, _, late := runSlowly(t, 2*ms+2, pings...)
	if h.expect(slices.Repeat([]string{"pong data=b''"}, 100)...); late > 10*readingTicks {
		t.Errorf("an edge was %d ticks late", late)
	}
}

func TestEdgesThatLeaveNoGapDoNotStarveCommands(t *testing.T) {
	h, _, _ := runSlowly(t, ms/4, pings...)
	h.expect(slices.Repeat([]string{"pong data=b''"}, 100)...)
}

func TestTimersAndTheWatchdogAreServedBetweenTheCommandsOfABlock(t *testing.T) {
	_, board, late := runSlowly(t, 8*ms, strings.Repeat("hang milliseconds=2; ", 25)+"debug_nop")
	if late > 3*ms || board.hunger > 4*ms {
		t.Errorf("an edge was %d ticks late, and the watchdog waited for %d", late, board.hunger)
	}
}
