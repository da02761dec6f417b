package transport

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const sysfs = "/sys"

// listPorts reads sysfs itself, because the serial library's listing opens
// every on-board UART and changes its settings.
func listPorts() ([]SerialPort, error) { return portsIn(sysfs, "/dev") }

func portsIn(sys, dev string) ([]SerialPort, error) {
	ttys, err := classMembers(sys, "tty")
	if err != nil {
		return nil, err
	}
	stable := map[string]string{}
	byID := filepath.Join(dev, "serial", "by-id")
	links, _ := os.ReadDir(byID) // absent while no USB port is plugged in
	for _, entry := range links {
		link := filepath.Join(byID, entry.Name())
		if target, err := os.Readlink(link); err == nil {
			stable[filepath.Base(target)] = link
		}
	}
	var ports []SerialPort
	for _, dir := range ttys {
		// Consoles have no device, and a UART of type 0 is a place holder.
		if _, err := os.Stat(filepath.Join(dir, "device")); err != nil || attribute(dir, "type") == "0" {
			continue
		}
		name := filepath.Base(dir)
		ports = append(ports, SerialPort{Path: filepath.Join(dev, name), Address: stable[name], USB: usbAbove(dir)})
	}
	return ports, nil
}

// classMembers returns the sysfs directories of the devices of a class.
func classMembers(sys, class string) ([]string, error) {
	parent := filepath.Join(sys, "class", class)
	entries, err := os.ReadDir(parent)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	dirs := make([]string, len(entries))
	for i, entry := range entries {
		dirs[i] = filepath.Join(parent, entry.Name())
	}
	return dirs, nil
}

// usbAbove returns the USB device that a sysfs directory belongs to, or nil.
func usbAbove(dir string) *USBDevice {
	dir, err := filepath.EvalSymlinks(dir)
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if vendor := attribute(dir, "idVendor"); vendor != "" {
			return &USBDevice{
				VendorID:     usbID(vendor),
				ProductID:    usbID(attribute(dir, "idProduct")),
				Manufacturer: attribute(dir, "manufacturer"),
				Product:      attribute(dir, "product"),
				SerialNumber: attribute(dir, "serial"),
			}
		}
	}
	return nil
}

// attribute returns a sysfs attribute, or "" if the device lacks it.
func attribute(dir, name string) string {
	text, _ := os.ReadFile(filepath.Join(dir, name))
	return strings.TrimSpace(string(text))
}
