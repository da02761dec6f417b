package klipper_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// simulated stands in for mcu.Dial.
func simulated(ctx context.Context) (conn *mcu.Conn, unplug func()) {
	board, err := sim.New(sim.Config{})
	check(err)
	conn, err = mcu.Open(ctx, board.Connect())
	check(err)
	return conn, func() {
		conn.Close()
		check(board.Close())
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleClient_DebugPing() {
	ctx := context.Background()
	conn, unplug := simulated(ctx)
	defer unplug()

	board, err := klipper.Bind(conn, klipper.SetDigitalOut{}, klipper.DebugPing{})
	check(err)

	err = board.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true})
	check(err)

	buf := make([]byte, 0, 64)
	pong, err := board.DebugPing(ctx, klipper.DebugPing{Data: []byte("hello")}, buf)
	check(err)
	fmt.Println(pong) // pong data=b'hello'

	// Output: pong data=b'hello'
}

func ExampleClient_OnShutdown() {
	ctx := context.Background()
	conn, unplug := simulated(ctx)
	defer unplug()
	board, err := klipper.Bind(conn)
	check(err)

	reasons := make(chan klipper.StaticStringID, 1)
	stop, err := board.OnShutdown(func(s klipper.Shutdown, _ mcu.Meta) { reasons <- s.StaticStringID })
	check(err)
	defer stop()

	check(board.SendEmergencyStop(ctx))
	fmt.Println(<-reasons)
	// Output: Command request
}

func ExampleConstants() {
	conn, unplug := simulated(context.Background())
	defer unplug()
	board, err := klipper.Bind(conn)
	check(err)

	if fullScale, ok := board.Constants().ADCMax(); ok {
		fmt.Println(fullScale)
	}
	// Output: 4095
}

func ExampleDecode() {
	dict := sim.DefaultDictionary()

	b := codec.Bind(dict)
	motor := klipper.Stepper(mcu.ObjectOf(7))
	content, err := klipper.QueueStep{OID: motor, Interval: 7458, Count: 10, Add: 331}.Append(nil, b)
	check(err)
	m, n, err := klipper.Decode(content, b)
	check(err)

	fmt.Printf("%T, %d bytes: %v\n", m, n, m)
	// Output: klipper.QueueStep, 7 bytes: queue_step oid=7 interval=7458 count=10 add=331
}
