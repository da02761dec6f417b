// Package output switches what is wired to a board's pins: heaters, fans, relays, lamps.
//
//	heater, err := output.NewPWM(conn, output.PWMConfig{Pin: "PB4", Watchdog: 3 * time.Second})
//	_, err = conn.Config().Apply(ctx)
//	defer heater.Off()
//
//	err = heater.Set(ctx, 0.4) // and again within 3 s
//
// # The safe state and the watchdog
//
// An output is in its safe state when the MCU is configured, and after a shutdown. That is
// off, unless its configuration has SafeOn. For a pin with a "!", off is high.
//
// Every output has to be given a Watchdog, or [NoWatchdog]. If it stays out of its safe state
// for that long with no update, the MCU shuts down, which makes all its outputs safe. Only
// the program's calls are updates, and setting the same value again is one. So a control
// loop that hangs turns its heater off, just as a host that dies does.
//
// # Now, and at a time
//
// SetAt adds to an output's schedule, in the order of time. Set and Off replace the schedule.
// They cannot take back what the MCU has been sent, which is the next 0.1 s on a good link, and so
// take effect after that. On a slow link that loses blocks it may be up to 2.5 s.
//
// SetAt refuses a time that would shut the MCU down, with [mcu.ErrTooLate], [device.ErrOutOfOrder]
// or [ErrWatchdog]. Nothing is sent then, and the schedule stands.
//
// # When an update cannot be on time
//
// The schedule stays in the host's time, and each update leaves shortly before it is due. If the host
// or the link has stalled until that is too late, the output drops its schedule and goes to its safe
// state as soon as the link allows. Its next call returns [mcu.ErrTooLate]. An update that is held
// up once it has left shuts the MCU down, which makes the output safe too.
package output

import (
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// NoWatchdog is the Watchdog of an output that may stay on for good when the host is gone.
const NoWatchdog time.Duration = math.MinInt64

// ErrWatchdog means that SetAt was given a time before which the watchdog would run out.
var ErrWatchdog = safety.Errorf("the watchdog would run out before the update")

// ErrReplaced ends a call that Off has overtaken, and a SetAt that Set has overtaken while it was blocked.
var ErrReplaced = safety.Errorf("the update was replaced by a later call")
