package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// simulate stands in for mcu.Dial and the SDK's Bind.
func simulate(ctx context.Context) (conn *mcu.Conn, board klipper.Client, stop func()) {
	simulator, err := sim.New(sim.Config{})
	check(err)
	conn, err = mcu.Open(ctx, simulator.Connect())
	check(err)
	board, err = klipper.Bind(conn)
	check(err)
	return conn, board, func() { conn.Close(); check(simulator.Close()) }
}

func Example() {
	ctx := context.Background()
	simulator, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(simulator.Close()) }()

	conn, err := mcu.Open(ctx, simulator.Connect()) // or mcu.Dial(ctx, address)
	check(err)
	defer conn.Close()
	board, err := klipper.Bind(conn)
	check(err)

	check(board.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true}))
	check(conn.Flush(ctx))
	fmt.Println(board.DebugPing(ctx, klipper.DebugPing{Data: []byte("hello")}, nil))
	// Output: pong data=b'hello' <nil>
}

func ExampleDial() {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()

	conn, err := mcu.Dial(ctx, "/dev/serial/by-id/usb-Klipper_stm32f446xx-if00")
	check(err)
	defer conn.Close()
	board, err := klipper.Bind(conn)
	check(err)

	uptime, err := board.GetUptime(ctx)
	check(err)
	fmt.Println(uptime)
	check(board.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true}))
	check(conn.Flush(ctx))
}

func ExampleConfig() {
	ctx := context.Background()
	conn, board, stop := simulate(ctx)
	defer stop()

	config := conn.Config()
	led := board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: klipper.PinPA5})
	config.AddRestart(klipper.UpdateDigitalOut{OID: led, Value: false})
	result, err := config.Apply(ctx)
	check(err)
	fmt.Println(result.Fresh, result.MoveCount)
	// Output: true 1024
}

func ExampleConfig_AddInitFunc() {
	ctx := context.Background()
	conn, board, stop := simulate(ctx)
	defer stop()
	sensor := board.AddAnalogIn(klipper.ConfigAnalogIn{Pin: klipper.PinPA0})

	conn.Config().AddInitFunc(func(start mcu.Instant) codec.Message {
		return klipper.QueryAnalogIn{
			OID: sensor, Clock: start, RestTicks: conn.Clock().Span(50 * time.Millisecond),
			SampleCount: 1, BytesPerReport: 2, MaxValue: math.MaxUint16,
		}
	})
	_, err := conn.Config().Apply(ctx)
	fmt.Println(err)
	// Output: <nil>
}

func ExampleOptions() {
	ctx := context.Background()
	conn, board, stop := simulate(ctx)
	defer stop()
	led := board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: klipper.PinPA5})
	_, err := conn.Config().Apply(ctx)
	check(err)

	clock, queue := conn.Clock(), conn.NewQueue(0)
	lamp := board.With(mcu.Options{Queue: queue})
	check(lamp.SendQueueDigitalOut(ctx, klipper.QueueDigitalOut{OID: led, Clock: clock.In(time.Second), OnTicks: 1}))
	fmt.Println(queue.Flush(ctx))
	// Output: <nil>
}

func ExampleQueue_Discard() {
	ctx := context.Background()
	conn, board, stop := simulate(ctx)
	defer stop()

	clock, queue := conn.Clock(), conn.NewQueue(0)
	later := board.With(mcu.Options{Queue: queue, MinClock: clock.In(time.Minute)})
	check(later.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true}))
	dropped := queue.Discard()
	fmt.Println(dropped, queue.Flush(ctx))
	// Output: 1 <nil>
}

func ExampleBatch() {
	ctx := context.Background()
	conn, board, stop := simulate(ctx)
	defer stop()
	chip := board.AddSPI(klipper.ConfigSPI{Pin: klipper.PinPA4})
	conn.Config().Add(klipper.SPISetBus{OID: chip, SPIBus: klipper.SPIBusSPI1, Rate: 1e6})
	_, err := conn.Config().Apply(ctx)
	check(err)

	together := board.With(mcu.Options{Batch: conn.NewBatch()})
	check(together.SendSPISend(ctx, klipper.SPISend{OID: chip, Data: []byte{0x6f, 0}}))
	reply, err := together.SPITransfer(ctx, klipper.SPITransfer{OID: chip, Data: []byte{0, 0}}, nil)
	fmt.Println(reply, err)
	// Output: spi_transfer_response oid=0 response=b'\x00\x00' <nil>
}

func ExampleShutdownError() {
	ctx := context.Background()
	conn, board, stop := simulate(ctx)
	defer stop()

	unknown := klipper.DigitalOut(mcu.ObjectOf(9)) // never configured
	check(board.SendUpdateDigitalOut(ctx, klipper.UpdateDigitalOut{OID: unknown}))
	if shutdown, ok := errors.AsType[*mcu.ShutdownError](conn.Flush(ctx)); ok {
		fmt.Println(shutdown.Reason)
	}
	// Output: Invalid oid type
}

func ExampleConn_Query() {
	ctx := context.Background()
	conn, _, stop := simulate(ctx)
	defer stop()

	ping, err := conn.Binding().Parse("debug_ping data=6869")
	check(err)
	fmt.Println(conn.Query(ctx, ping))
	// Output: pong data=b'hi' <nil>
}
