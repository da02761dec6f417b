package device

import "github.com/kgen-project/kgen/runtime/internal/safety"

// ErrNotApplied is what a device returns until its MCU has been configured with it, and again
// once a shutdown has been cleared.
var ErrNotApplied = safety.Errorf("the device is not set up on the MCU: " +
	"make all devices first, then call conn.Config().Apply, and call that again after clearing a shutdown")

// ErrOutOfOrder means that a time comes before one that the device has been given already.
// Nothing was sent, and what is scheduled stands. For a time that is too near, or has passed,
// the error is mcu.ErrTooLate.
var ErrOutOfOrder = safety.Errorf("the times are out of order")
