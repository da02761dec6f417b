//go:build !linux && !windows

package transport

import (
	"os/exec"
	"path/filepath"
)

// listPorts asks macOS's ioreg command for USB identities, because the serial
// library needs cgo for them. Without that command, ports have none.
func listPorts() ([]SerialPort, error) {
	paths, err := filepath.Glob("/dev/cu*")
	if err != nil {
		return nil, err
	}
	registry, _ := exec.Command("/usr/sbin/ioreg", "-r", "-c", "IOUSBHostDevice", "-l", "-w0").Output()
	usb := parseIORegistry(string(registry))
	ports := make([]SerialPort, len(paths))
	for i, path := range paths {
		ports[i] = SerialPort{Path: path, USB: usb[path]}
	}
	return ports, nil
}
