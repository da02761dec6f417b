package transport_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/kgen-project/kgen/runtime/transport"
)

func ExampleOpen() {
	server, err := net.Listen("tcp", "127.0.0.1:0") // stands in for an MCU
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	stream, err := transport.Open(context.Background(), "tcp://"+server.Addr().String())
	if err != nil {
		fmt.Println(err)
		return
	}
	defer stream.Close()
	fmt.Println(stream.Write([]byte{0x7e}))
	// Output: 1 <nil>
}

func ExampleIsAddress() {
	fmt.Println(transport.IsAddress("can:can0/0e0d81e4210c"))
	fmt.Println(transport.IsAddress("out/klipper.dict"))
	// Output:
	// true
	// false
}

func ExampleSerialPorts() {
	ports, err := transport.SerialPorts()
	if err != nil {
		log.Fatal(err)
	}
	for _, port := range ports {
		if port.USB != nil && port.USB.Application() == transport.Klipper {
			fmt.Println(port.Address, port.USB.Product)
		}
	}
}

func ExampleCANNodes() {
	nodes, err := transport.CANNodes(context.Background(), "can0")
	if err != nil {
		log.Fatal(err)
	}
	for _, node := range nodes {
		fmt.Println(node.Address(), node.Application)
	}
}
