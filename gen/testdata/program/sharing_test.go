package host

import (
	"context"
	"errors"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"

	"example.com/host/driver"
	"example.com/host/sdk"
)

// A sensor is a library with a private SDK. It is given only a connection.
type sensor struct {
	bus driver.Client
	oid driver.SPI
}

func newSensor(conn *mcu.Conn, chipSelect string) (sensor, error) {
	bus, err := driver.Bind(conn, driver.SPITransfer{}, driver.SPITransferResponse{})
	s := sensor{bus, bus.AddSPI(driver.ConfigSPI{Pin: driver.Pin(chipSelect)})}
	conn.Config().Add(driver.SPISetBus{OID: s.oid, SPIBus: driver.SPIBusSPI1, Rate: 1e6})
	return s, err
}

func (s sensor) read(ctx context.Context) ([]byte, error) {
	r, err := s.bus.SPITransfer(ctx, driver.SPITransfer{OID: s.oid, Data: []byte{0x80, 0}}, nil)
	return r.Response, err
}

func TestADriversSubsetAndAFullSDKShareAConnection(t *testing.T) {
	simulator, conn := connect(t, sim.DefaultDictionary())
	check(t, simulator.AttachSPI("PB0", func(data []byte) { data[1] = 0xe5 }))
	board := must(klipper.Bind(conn))

	config := conn.Config()
	led := klipper.DigitalOut(mcu.ObjectOf(config.NewOID()))
	config.Add(klipper.ConfigDigitalOut{OID: led, Pin: klipper.PinPA5})
	s := must(newSensor(conn, "PB0"))
	must(config.Apply(t.Context()))

	overheard := make(chan byte, 1)
	defer must(board.OnSPITransferResponse(func(r klipper.SPITransferResponse, _ mcu.Meta) { overheard <- r.Response[1] }, klipper.SPI(s.oid)))()
	check(t, board.SendUpdateDigitalOut(t.Context(), klipper.UpdateDigitalOut{OID: led, Value: true}))
	if got := must(s.read(t.Context())); string(got) != "\x80\xe5" {
		t.Errorf("the driver read %x, want 80e5", got)
	}
	if must(simulator.Pin("PA5")).Level() != 1 {
		t.Error("the program's command did not run before the driver's later one")
	}
	if got := <-overheard; got != 0xe5 {
		t.Errorf("the program overheard %x, want e5", got)
	}
}

func TestEachVariantOfAResponseHasItsQuery(t *testing.T) {
	_, conn := connect(t, dictionary(t, "sdk.json"))
	board := must(sdk.Bind(conn))
	if _, err := board.GetConfigB(t.Context()); err != nil {
		t.Error(err)
	}
	if _, err := board.GetConfig(t.Context()); !errors.As(err, new(*codec.MismatchError)) {
		t.Errorf("the query for the other layout gave %v", err)
	}
}

func TestDecodeReturnsTheVariantThatFits(t *testing.T) {
	for file, want := range map[string]codec.Message{
		"older.json": sdk.Config{CRC: 5, MoveCount: 9},
		"sdk.json":   sdk.ConfigB{CRC: 5, MoveCount: 9},
	} {
		b := codec.Bind(dictionary(t, file))
		if got, _, err := sdk.Decode(must(want.Append(nil, b)), b); got != want {
			t.Errorf("%s: got %#v, %v; want %#v", file, got, err, want)
		}
		if _, _, err := sdk.Decode(must(klipper.EmergencyStop{}.Append(nil, b)), b); !errors.Is(err, codec.ErrOtherMessage) {
			t.Errorf("%s: a message outside the subset gave %v", file, err)
		}
	}
}
