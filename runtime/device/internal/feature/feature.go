// Package feature lets a device state what it needs of a firmware.
// kgen check reports what is stated here at the program's call of the device, in the same words.
package feature

import (
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// Bind returns a client of the private SDK, if the firmware has the messages of a feature.
func Bind(conn *mcu.Conn, name string, messages ...codec.Message) (sdk.Client, error) {
	board, err := sdk.Bind(conn)
	if err != nil {
		return board, err
	}
	return board, Require(conn, name, messages...)
}

// Require returns a [*device.UnsupportedError] unless all the messages of a feature fit
// the firmware. The name ends the sentence "firmware does not support ...".
func Require(conn *mcu.Conn, name string, messages ...codec.Message) error {
	var missing []string
	for _, m := range messages {
		if conn.Binding().Require(m) != nil {
			missing = append(missing, m.Declaration().Name())
		}
	}
	if len(missing) == 0 {
		return nil
	}
	return Lacks(conn, name, missing...)
}

// Lacks returns the error for a feature that needs one of some constants or messages, and has none.
func Lacks(conn *mcu.Conn, name string, missing ...string) error {
	dict := conn.Dictionary()
	firmware := dict.Version
	if chip, ok := dict.Text("MCU"); ok {
		firmware += " (" + chip + ")"
	}
	return &device.UnsupportedError{Feature: name, Firmware: firmware, Missing: missing}
}
