package transport

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
)

// A SerialPort is a serial port of this computer.
type SerialPort struct {
	// Path is the device, such as /dev/ttyACM0 or COM3.
	Path string
	// Address is the best address for [Open]: a name that stays the same when
	// the device is plugged in again, if there is one, or else Path.
	Address string
	// USB is the device that provides the port, or nil if it is not on USB.
	USB *USBDevice
}

// A USBDevice is how a device on USB identifies itself. The device chooses the
// strings, so they may be empty or hold any bytes.
type USBDevice struct {
	VendorID, ProductID uint16
	Manufacturer        string
	Product             string
	SerialNumber        string
}

// Application returns [Klipper] or [Katapult] if the device has the USB ids of
// that program (Klipper's forks keep them), and otherwise [UnknownApplication].
func (d USBDevice) Application() Application {
	switch [2]uint16{d.VendorID, d.ProductID} {
	case [2]uint16{0x1d50, 0x614e}:
		return Klipper
	case [2]uint16{0x1d50, 0x6177}:
		return Katapult
	}
	return UnknownApplication
}

// SerialPorts lists the serial ports, in the order of their paths. It opens
// none of them.
func SerialPorts() ([]SerialPort, error) {
	ports, err := listPorts()
	if err != nil {
		return nil, fmt.Errorf("list serial ports: %w", err)
	}
	for i, port := range ports {
		ports[i].Address = cmp.Or(port.Address, port.Path)
	}
	slices.SortFunc(ports, func(a, b SerialPort) int { return cmp.Compare(a.Path, b.Path) })
	return ports, nil
}

// usbID reads a vendor or product id in hex, or returns 0.
func usbID(hex string) uint16 {
	id, _ := strconv.ParseUint(hex, 16, 16)
	return uint16(id)
}
