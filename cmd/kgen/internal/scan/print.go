package scan

import (
	"fmt"
	"io"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/inertjson"
	"github.com/kgen-project/kgen/internal/printable"
)

// WriteJSON writes an object whose "devices" is the list.
func WriteJSON(w io.Writer, devices []Device) error {
	return inertjson.Write(w, map[string][]Device{"devices": append([]Device{}, devices...)})
}

// WriteText writes each device's address, then what is known of it, indented.
// An address can be 70 characters long, which leaves no room for columns.
func WriteText(w io.Writer, devices []Device) error {
	var text strings.Builder
	field := func(label string, words ...string) {
		if value := strings.Join(strings.Fields(strings.Join(words, " ")), " "); value != "" {
			fmt.Fprintf(&text, "  %-13s %s\n", label, printable.String(value))
		}
	}
	for _, d := range devices {
		text.WriteString(printable.String(d.Address) + "\n")
		if d.Serial != nil && d.Serial.Path != d.Address {
			field("device", d.Serial.Path)
		}
		if d.Serial != nil && d.Serial.USB != nil {
			usb := d.Serial.USB
			field("USB", usb.VendorID+":"+usb.ProductID, usb.Manufacturer, usb.Product)
			field("serial number", usb.SerialNumber)
		}
		field("application", d.Application)
		if d.CAN != nil && d.CAN.NodeID != nil {
			field("node id", fmt.Sprint(*d.CAN.NodeID))
		}
		if d.Firmware != nil {
			field("MCU", d.Firmware.MCU)
			field("version", d.Firmware.Version)
		}
		field("unidentified", d.Error)
	}
	_, err := io.WriteString(w, text.String())
	return err
}
