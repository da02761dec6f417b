package transport

import "go.bug.st/serial/enumerator"

func listPorts() ([]SerialPort, error) {
	details, err := enumerator.GetDetailedPortsList(func(vid, pid string) bool {
		// Reading its strings can upset a device, so only those that are known to tolerate it are asked.
		return USBDevice{VendorID: usbID(vid), ProductID: usbID(pid)}.Application() != UnknownApplication
	})
	if err != nil {
		return nil, err
	}
	ports := make([]SerialPort, len(details))
	for i, d := range details {
		ports[i].Path = d.Name
		if d.IsUSB {
			ports[i].USB = &USBDevice{
				VendorID:     usbID(d.VID),
				ProductID:    usbID(d.PID),
				Manufacturer: d.Manufacturer,
				Product:      d.Product,
				SerialNumber: d.SerialNumber,
			}
		}
	}
	return ports, nil
}
