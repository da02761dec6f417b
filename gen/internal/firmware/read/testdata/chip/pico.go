//go:build pico

package main

import "github.com/kgen-project/kgen/runtime/firmware"

const errPico firmware.Reason = "Only on a Pico"

func check() error { return nil }
