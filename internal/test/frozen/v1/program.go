// Package program is a host as it was written against format 1.
package program

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/internal/test/frozen/v1/kiln"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// Fire heats a zone, and tells report what the kiln says.
func Fire(ctx context.Context, conn *mcu.Conn, report func(string)) error {
	board, err := kiln.Bind(conn, kiln.SetZone{})
	if err != nil {
		return err
	}
	gain, _ := board.Constants().Gain()
	zones, _ := board.Constants().Zones()
	chip, _ := board.Constants().MCU()
	report(fmt.Sprintf("%s %d %v", chip, zones, gain))

	config := conn.Config()
	zone := config.NewOID()
	config.Add(kiln.ConfigZone{OID: zone, HeaterPin: kiln.PinP2})
	if _, err := config.Apply(ctx); err != nil {
		return err
	}
	if board.Has(kiln.ZoneStateNext{}) {
		_, err = board.OnZoneStateNext(func(s kiln.ZoneStateNext, _ mcu.Meta) { report(s.String()) }, zone)
	} else {
		_, err = board.OnZoneState(func(s kiln.ZoneState, _ mcu.Meta) { report(s.String()) }, zone)
	}
	_, doorErr := board.OnOutputDoorOpenForMs(func(o kiln.OutputDoorOpenForMs, _ mcu.Meta) { report(fmt.Sprint("door ", o.Arg0)) })
	if err := errors.Join(err, doorErr); err != nil {
		return err
	}

	queue, at := conn.NewQueue(0), conn.Clock().In(time.Second)
	later := board.With(mcu.Options{Queue: queue, MinClock: at, ReqClock: at})
	if err := later.SendSetZone(ctx, kiln.SetZone{OID: zone, Target: 900, Ramp: -1}); err != nil {
		return err
	}
	if err := queue.Flush(ctx); err != nil {
		return err
	}
	reply, err := board.ReadProbe(ctx, kiln.ReadProbe{OID: zone, Request: []byte{0xff}}, nil)
	if err != nil {
		return err
	}
	report(reply.String())
	return board.SendEmergencyStop(ctx)
}
