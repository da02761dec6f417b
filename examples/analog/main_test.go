package main

import "log"

func Example() {
	if err := run(""); err != nil {
		log.Fatal(err)
	}
	// Output:
	// PA0 is at 25%
	// PA0 is at 25%
	// PA0 is at 25%
	// PA0 is at 25%
	// PA0 is at 25%
}
