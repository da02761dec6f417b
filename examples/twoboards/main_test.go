package main

import "log"

func Example() {
	if err := run([2]string{}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// PA5 is on at "kgen-sim", which has steppers: true
	// gpio7 is on at "tiny", which has steppers: false
}
