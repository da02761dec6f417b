package main

import "log"

func Example() {
	if err := run(""); err != nil {
		log.Fatal(err)
	}
	// Output:
	// configured a fresh MCU: true
	// the MCU has restarted
	// configured a fresh MCU: true
	// the MCU has restarted
}
