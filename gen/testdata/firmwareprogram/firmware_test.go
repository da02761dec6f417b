// Package host is a user's program, on an SDK from older firmware for another chip
// than the one that it drives.
package host

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"

	"example.com/host/sdk"
)

func TestWhatFitsWorksAndWhatChangedIsRefused(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	address, err := os.ReadFile("address.txt")
	check(err)
	conn, err := mcu.Dial(ctx, string(address))
	check(err)
	defer conn.Close()
	board, err := sdk.Bind(conn)
	check(err)

	// Had any of this been sent, the firmware would shut down for another reason.
	err = board.SendQueryAnalogIn(ctx, sdk.QueryAnalogIn{OID: sdk.AnalogIn(mcu.ObjectOf(0))})
	if !errors.As(err, new(*codec.MismatchError)) || strings.Count(err.Error(), "query_analog_in oid=%c") != 2 {
		t.Errorf("sending a changed command gave %v", err)
	}
	if _, err := board.OnAnalogInState(func(sdk.AnalogInState, mcu.Meta) {}); !errors.As(err, new(*codec.MismatchError)) {
		t.Errorf("subscribing to a changed response gave %v", err)
	}

	if up, err := board.GetUptime(ctx); err != nil || up == (sdk.Uptime{}) {
		t.Errorf("got %v, %v", up, err)
	}
	if pong, err := board.DebugPing(ctx, sdk.DebugPing{Data: []byte("\x7e\xff")}, nil); string(pong.Data) != "\x7e\xff" {
		t.Errorf("got %v, %v", pong, err)
	}
	reasons := make(chan sdk.StaticStringID, 1)
	stop, err := board.OnShutdown(func(s sdk.Shutdown, _ mcu.Meta) { reasons <- s.StaticStringID })
	check(err)
	defer stop()
	check(board.SendEmergencyStop(ctx))
	select {
	case reason := <-reasons:
		if reason != "Command request" {
			t.Errorf("it shut down for %q", reason)
		}
	case <-ctx.Done():
		t.Error("no shutdown")
	}
}
