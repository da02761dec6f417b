//go:build uno

package main

import "github.com/kgen-project/kgen/runtime/firmware"

func check() error { return firmware.Reason("Only on an Uno") }
