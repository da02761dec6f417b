// Package module has Klipper's digital outputs, analog inputs and buttons for a Go
// firmware. Their formats are exactly Klipper's, so its host and runtime/device drive
// them as they are. A firmware embeds those that it wants:
//
//	//kgen:firmware
//	type Dryer struct {
//		module.Outputs
//		module.AnalogInputs //kgen:capacity 2
//	}
//
// They are declared as any other commands are, and so show how to write a module.
package module

//go:generate go run ../../../cmd/kgen firmware
