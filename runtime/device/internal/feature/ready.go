package feature

import (
	"time"

	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// Ready returns why an object cannot be used now, or nil.
func Ready(conn *mcu.Conn, object mcu.Object) error {
	if err := Reachable(conn, object); err != nil {
		return err
	}
	switch state, cause := safety.Of(conn).State(); {
	case state == safety.Halted:
		return cause
	case state == safety.Cleared || !conn.Config().Applied(object):
		return device.ErrNotApplied
	}
	return nil
}

// Reachable returns why an object cannot even be made safe, or nil. Unlike [Ready], that needs no
// Apply after a shutdown has been cleared. A shutdown comes first, as it may be why the connection ended.
func Reachable(conn *mcu.Conn, object mcu.Object) error {
	if err := conn.ShutdownErr(); err != nil {
		return err
	}
	if err := conn.Err(); err != nil {
		return err
	}
	if object.IsZero() || !safety.Of(conn).Exists(object.OID()) {
		return device.ErrNotApplied
	}
	return nil
}

// Lead returns how long before its time a command should leave, and the link's round trip.
func Lead(conn *mcu.Conn) (lead, roundTrip time.Duration) {
	link := conn.Stats()
	return safety.Of(conn).Lead(link.RTT, link.RetransmittedBytes, time.Now()), link.RTT
}
