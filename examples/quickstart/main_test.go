package main

import (
	"context"
	"log"
)

func Example() {
	if err := run(context.Background(), ""); err != nil {
		log.Fatal(err)
	}
	// Output:
	// firmware "kgen-sim-1" on "kgen-sim" at 64 MHz
	// up for 60 minutes
	// config is_config=0 crc=0 is_shutdown=0 move_count=0
	// pong data=b'hello'
}
