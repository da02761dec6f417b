//go:build !windows

package transport

import (
	"regexp"
	"strconv"
	"strings"
)

// parseIORegistry reads the tree that macOS's ioreg prints, and returns the USB
// device above each serial port, by the port's path.
func parseIORegistry(text string) map[string]*USBDevice {
	var (
		objectLine   = regexp.MustCompile(`^([ |]*)\+-o .*<class (\w+)`)
		propertyLine = regexp.MustCompile(`^[ |]*"([^"]+)" = "?(.*?)"?\s*$`)
	)
	type object struct {
		indent   int
		isDevice bool
		device   *USBDevice // this object or its nearest such ancestor
	}
	ports := map[string]*USBDevice{}
	stack := []object{{indent: -1}}
	for line := range strings.Lines(text) {
		if m := objectLine.FindStringSubmatch(line); m != nil {
			for stack[len(stack)-1].indent >= len(m[1]) {
				stack = stack[:len(stack)-1]
			}
			o := object{len(m[1]), m[2] == "IOUSBHostDevice", stack[len(stack)-1].device}
			if o.isDevice {
				o.device = new(USBDevice)
			}
			stack = append(stack, o)
		} else if m := propertyLine.FindStringSubmatch(line); m != nil {
			if o := stack[len(stack)-1]; o.isDevice {
				setIORegistryProperty(o.device, m[1], m[2])
			} else if m[1] == "IOCalloutDevice" {
				ports[m[2]] = o.device
			}
		}
	}
	return ports
}

func setIORegistryProperty(d *USBDevice, name, value string) {
	number, _ := strconv.ParseUint(value, 10, 16)
	switch name {
	case "idVendor":
		d.VendorID = uint16(number)
	case "idProduct":
		d.ProductID = uint16(number)
	case "USB Vendor Name":
		d.Manufacturer = value
	case "USB Product Name":
		d.Product = value
	case "USB Serial Number":
		d.SerialNumber = value
	}
}
