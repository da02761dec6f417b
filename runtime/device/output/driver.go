package output

import (
	"context"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A driver has the commands of one kind of output.
type driver interface {
	object() mcu.Object
	// send queues an update, in a queue that has room.
	send(board sdk.Client, u update) error
	// switches reports whether the firmware can take an update on arrival, with no time.
	switches() bool
}

// A plainPin is switched by the firmware itself, also for PWM.
type plainPin sdk.DigitalOut

func (p plainPin) object() mcu.Object { return mcu.Object(p) }
func (plainPin) switches() bool       { return true }

func (p plainPin) send(board sdk.Client, u update) error {
	ctx := context.Background()
	if u.onArrival {
		return board.SendUpdateDigitalOut(ctx, sdk.UpdateDigitalOut{OID: sdk.DigitalOut(p), Value: u.level != 0})
	}
	return board.SendQueueDigitalOut(ctx, sdk.QueueDigitalOut{OID: sdk.DigitalOut(p), Clock: u.at, OnTicks: mcu.Ticks(u.level)})
}

// A timerPin is switched by one of the chip's timers.
type timerPin sdk.PWMOut

func (p timerPin) object() mcu.Object { return mcu.Object(p) }
func (timerPin) switches() bool       { return false }

func (p timerPin) send(board sdk.Client, u update) error {
	return board.SendQueuePWMOut(context.Background(), sdk.QueuePWMOut{OID: sdk.PWMOut(p), Clock: u.at, Value: uint16(u.level)})
}

// watchdogSpan returns the firmware's max_duration, in which zero is none.
func watchdogSpan(conn *mcu.Conn, pin string, watchdog time.Duration) (mcu.Ticks, error) {
	switch watchdog {
	case NoWatchdog:
		return 0, nil
	case 0:
		return 0, fmt.Errorf("output %q has no Watchdog: give how long it may stay on with no update, "+
			"such as 3 s for a heater, or output.NoWatchdog if it may stay on when the host is gone", pin)
	}
	return feature.Span(conn, fmt.Sprintf("output %q: a Watchdog", pin), watchdog, 50*time.Millisecond)
}
