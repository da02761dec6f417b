package transport_test

import (
	"bytes"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/transport"
)

const canDictionary = `{
	"commands": {"identify offset=%u count=%c": 1, "get_uptime": 2, "get_clock": 3, "debug_ping data=%*s": 4, "get_canbus_id": 5},
	"responses": {"identify_response offset=%u data=%.*s": 0, "uptime high=%u clock=%u": 6, "clock clock=%u": 7,
		"pong data=%*s": 8, "canbus_id canbus_uuid=%.*s canbus_nodeid=%u": 9},
	"config": {"CLOCK_FREQ": 64000000, "CANBUS_FREQUENCY": 1000000, "RECEIVE_WINDOW": 192},
	"version": "can"
}`

// canFirmware starts a simulator that says that it has this UUID.
func canFirmware(t *testing.T, id [6]byte) io.ReadWriter {
	t.Helper()
	dict, err := parse.Parse([]byte(canDictionary))
	if err != nil {
		t.Fatal(err)
	}
	m := sim.Start(t, sim.Config{Dictionary: dict})
	err = m.HandleUntyped("get_canbus_id", func(codec.Untyped) error {
		return m.Send(codec.Untyped{Message: dict.Lookup(parse.Response, "canbus_id"), Args: []codec.Arg{{Bytes: id[:]}, {}}})
	})
	if err != nil {
		t.Fatal(err)
	}
	return m.Connect()
}

// pingOver connects, and sends pings of every length that hold only fill.
func pingOver(t *testing.T, stream io.ReadWriteCloser, fill byte) {
	conn, err := mcu.Open(t.Context(), stream)
	if err != nil {
		t.Error(err)
		return
	}
	defer conn.Close()
	ping := conn.Dictionary().Lookup(parse.Command, "debug_ping")
	for size := range 50 {
		data := bytes.Repeat([]byte{fill}, size)
		pong, err := conn.Query(t.Context(), codec.Untyped{Message: ping, Args: []codec.Arg{{Bytes: data}}})
		if err != nil || !bytes.Equal(pong.Args[0].Bytes, data) {
			t.Errorf("ping of %x: %v, %v", data, pong.Args, err)
			return
		}
	}
}

func TestTwoMCUsOnOneCANBusConnectAndReconnect(t *testing.T) {
	t.Parallel()
	a, b := [6]byte{0x7e}, [6]byte{0xb0}
	open := transport.NewTestBus(t, map[[6]byte]io.ReadWriter{a: canFirmware(t, a), b: canFirmware(t, b)})
	var wg sync.WaitGroup
	for _, id := range [][6]byte{a, b} {
		wg.Go(func() {
			for range 2 {
				stream, err := open(id)
				if err != nil {
					t.Error(err)
					return
				}
				pingOver(t, stream, id[0])
			}
		})
	}
	wg.Wait()
}

func TestCANNodeWithAnotherUUIDIsRefused(t *testing.T) {
	t.Parallel()
	asked, actual := [6]byte{0xa0}, [6]byte{0xb0}
	stream, err := transport.NewTestBus(t, map[[6]byte]io.ReadWriter{asked: canFirmware(t, actual)})(asked)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := mcu.Open(t.Context(), stream); err == nil || !strings.Contains(err.Error(), "b00000000000") {
		t.Errorf("got %v, want an error that names the node that answered", err)
	}
}
