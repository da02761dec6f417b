//go:build !windows

package transport

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestIORegistryGivesEachPortItsNearestUSBDevice(t *testing.T) {
	const registry = `+-o Hub@01000000  <class IOUSBHostDevice, id 0x1, registered>
  | {
  |   "idVendor" = 1507
  | }
  +-o rp2040@01100000  <class IOUSBHostDevice, id 0x2, registered>
  | | {
  | |   "idProduct" = 24910
  | |   "USB Product Name" = "rp2040"
  | |   "USB Vendor Name" = "Klipper"
  | |   "idVendor" = 7504
  | |   "USB Serial Number" = "E66"
  | | }
  | +-o IOUSBHostInterface@1  <class IOUSBHostInterface, id 0x3, registered>
  |   |   "idVendor" = 1
  |   +-o IOSerialBSDClient  <class IOSerialBSDClient, id 0x4, registered>
  |         "IOCalloutDevice" = "/dev/cu.usbmodemE661"
  +-o IOSerialBSDClient  <class IOSerialBSDClient, id 0x5, registered>
        "IOCalloutDevice" = "/dev/cu.hub"
`
	want := map[string]*USBDevice{
		"/dev/cu.usbmodemE661": {0x1d50, 0x614e, "Klipper", "rp2040", "E66"},
		"/dev/cu.hub":          {VendorID: 0x05e3},
	}
	if diff := cmp.Diff(want, parseIORegistry(registry)); diff != "" {
		t.Error(diff)
	}
}
