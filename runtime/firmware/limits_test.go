package firmware_test

import (
	"math"
	"slices"
	"testing"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A uartBoard is a virtual one whose line takes 25 bytes a millisecond from a buffer of 128.
type uartBoard struct {
	virtualBoard
	emptyAt uint64
}

const byteTicks = ms / 25

func (b *uartBoard) room() int       { return 128 - int((max(b.emptyAt, b.now)-b.now)/byteTicks) }
func (b *uartBoard) Congested() bool { return b.room() < wire.MaxBlock+wire.MinBlock }

func (b *uartBoard) Transmit(block []byte) {
	if len(block) <= b.room() {
		b.emptyAt = max(b.emptyAt, b.now) + uint64(len(block))*byteTicks
		b.virtualBoard.Transmit(block)
	}
}

func bootOnUART(t *testing.T) *host {
	board := new(uartBoard)
	h := &host{TB: t, talker: talker{binding: megaBinding}, board: &board.virtualBoard, m: full.NewFirmware(board)}
	h.expect("starting")
	return h
}

// report makes a timer send this many responses in each period, each with this much data.
func (h *host) report(count, size int, period firmware.Ticks) {
	h.m.After(new(firmware.Timer), period, timerFunc(func(t *firmware.Timer) error {
		for range count {
			firmware.Pong{Data: make([]byte, size)}.Send(h.m)
		}
		return h.m.Repeat(t, period)
	}))
}

// serveUntil turns the firmware's loop ten times a millisecond.
func (h *host) serveUntil(clock uint64) {
	for h.Clock() < clock {
		h.board.now += ms / 10
		h.m.RunTimers()
		h.m.Step()
	}
}

func TestATimerThatFloodsTheLineCannotKeepAnEmergencyStopOut(t *testing.T) {
	for _, size := range []int{0, 20, 57} {
		for _, period := range []firmware.Ticks{ms / 10, ms / 4} {
			h := bootOnUART(t)
			h.ask("light pin=PA0 rests_high=0")
			h.report(1, size, period)
			h.serveUntil(100 * ms)
			h.board.in = h.block("emergency_stop")
			if h.serveUntil(200 * ms); !h.m.IsShutdown() || h.board.high[pinNumber("PA0")] {
				t.Errorf("with %d bytes every %d ticks, the output is still on", size, period)
			}
		}
	}
}

func TestReportsThatComeTogetherMayFillThePort(t *testing.T) {
	const together, periods = 18, 20 // 126 bytes in each
	h := bootOnUART(t)
	h.report(together, 0, 6*ms)
	h.serveUntil(periods * 6 * ms)
	h.expect(slices.Repeat([]string{"pong data=b''"}, together*periods)...)
}

func TestADelayThatIsTooLongForTheClockIsAShutdown(t *testing.T) {
	beyondAWrap := boot(t, 0).m.Milliseconds(math.MaxUint32/ms + 1)
	for _, delay := range []firmware.Ticks{firmware.MaxDelay + 1, 1<<31 - 1, 1 << 31, math.MaxUint32, beyondAWrap} {
		h, timer := boot(t, 0), new(firmware.Timer)
		h.m.After(timer, delay, timerFunc(func(*firmware.Timer) error { return nil }))
		if h.expect(shutdownFor("Parameter out of range")); timer.Pending() {
			t.Errorf("a timer is set for %d ticks", delay)
		}
	}
}

func TestTheLongestDelayIsKept(t *testing.T) {
	h, firedAt := boot(t, 0), uint64(0)
	h.m.After(new(firmware.Timer), firmware.MaxDelay, timerFunc(func(*firmware.Timer) error {
		firedAt = h.Clock()
		return nil
	}))
	if h.WaitUntil(1 << 32); firedAt != 2_000_000_000 {
		t.Errorf("the timer fired at %d", firedAt)
	}
}
