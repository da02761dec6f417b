// Package scan finds the devices that may be MCUs, identifies them on request,
// and prints them.
package scan

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/runtime/transport"
)

// A Device is a serial port or a CAN node. Its JSON form is kgen's output.
type Device struct {
	Address     string    `json:"address"`
	Application string    `json:"application,omitempty"`
	Serial      *Serial   `json:"serial,omitempty"`
	CAN         *CAN      `json:"can,omitempty"`
	Firmware    *Firmware `json:"firmware,omitempty"`
	// Error says why the device could not be identified.
	Error string `json:"error,omitempty"`
}

// Serial describes a serial port.
type Serial struct {
	Path string `json:"path"`
	USB  *USB   `json:"usb,omitempty"`
}

// USB is the identity of a USB device, with its ids in hex.
type USB struct {
	VendorID     string `json:"vendor_id"`
	ProductID    string `json:"product_id"`
	Manufacturer string `json:"manufacturer"`
	Product      string `json:"product"`
	SerialNumber string `json:"serial_number"`
}

// CAN describes a CAN node.
type CAN struct {
	Interface string `json:"interface"`
	UUID      string `json:"uuid"`
	NodeID    *uint8 `json:"node_id,omitempty"`
}

// Firmware is what a device's dictionary says of it.
type Firmware struct {
	MCU     string `json:"mcu"`
	Version string `json:"version"`
}

// A System is where devices are looked for.
type System struct {
	SerialPorts   func() ([]transport.SerialPort, error)
	CANInterfaces func() ([]string, error)
	CANNodes      func(ctx context.Context, iface string) ([]transport.CANNode, error)
}

// ThisComputer returns the real System.
func ThisComputer() System {
	return System{transport.SerialPorts, transport.CANInterfaces, transport.CANNodes}
}

// Find lists the serial ports, then the CAN nodes. With an error, it still
// returns those that it found.
func (s System) Find(ctx context.Context) ([]Device, error) {
	var devices []Device
	ports, portsErr := s.SerialPorts()
	for _, port := range ports {
		devices = append(devices, fromPort(port))
	}

	ifaces, ifacesErr := s.CANInterfaces()
	nodes, errs := make([][]transport.CANNode, len(ifaces)), make([]error, len(ifaces))
	var wg sync.WaitGroup
	for i, iface := range ifaces {
		wg.Go(func() { nodes[i], errs[i] = s.CANNodes(ctx, iface) })
	}
	wg.Wait()
	for _, node := range slices.Concat(nodes...) {
		devices = append(devices, fromNode(node))
	}
	return devices, errors.Join(portsErr, ifacesErr, errors.Join(errs...))
}

func fromPort(port transport.SerialPort) Device {
	d := Device{Address: port.Address, Serial: &Serial{Path: port.Path}}
	if usb := port.USB; usb != nil {
		d.Serial.USB = &USB{
			VendorID:     fmt.Sprintf("%04x", usb.VendorID),
			ProductID:    fmt.Sprintf("%04x", usb.ProductID),
			Manufacturer: usb.Manufacturer,
			Product:      usb.Product,
			SerialNumber: usb.SerialNumber,
		}
		if app := usb.Application(); app != transport.UnknownApplication {
			d.Application = app.String()
		}
	}
	return d
}

func fromNode(node transport.CANNode) Device {
	can := &CAN{Interface: node.Interface, UUID: hex.EncodeToString(node.UUID[:])}
	if node.Assigned {
		can.NodeID = &node.NodeID
	}
	return Device{Address: node.Address(), Application: node.Application.String(), CAN: can}
}

// Identify connects to all devices at once, so that the silent ones cost one
// timeout in all, and sets the Firmware or the Error of each.
func Identify(ctx context.Context, devices []Device, loader source.Loader) {
	var wg sync.WaitGroup
	for i := range devices {
		wg.Go(func() { devices[i].identify(ctx, loader) })
	}
	wg.Wait()
}

func (d *Device) identify(ctx context.Context, loader source.Loader) {
	if d.Application == transport.Katapult.String() {
		d.Error = "it is in its bootloader; flash firmware, or reset it"
		return
	}
	dict, err := loader.Load(ctx, d.Address)
	if err != nil {
		d.Error = withoutAddress(err.Error(), d.Address)
		return
	}
	mcu, _ := dict.Text("MCU")
	d.Firmware = &Firmware{MCU: mcu, Version: dict.Version}
	if dict.App != "" {
		d.Application = dict.App
	}
}

// withoutAddress drops the start of a message that only repeats the address.
func withoutAddress(message, address string) string {
	if i := strings.LastIndex(message, address+": "); i >= 0 {
		return message[i+len(address+": "):]
	}
	return message
}
