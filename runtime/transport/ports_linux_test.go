package transport

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"
)

// fakeSystem makes sys and dev, as Linux lays them out, in the working directory.
func fakeSystem(t *testing.T) {
	t.Chdir(t.TempDir())
	const hub = "devices/usb1"
	const acm, ch340 = hub + "/1-1/1-1:1.0/tty/ttyACM0", hub + "/1-2/1-2:1.0/ttyUSB0/tty/ttyUSB0"
	for path, text := range map[string]string{
		hub + "/idVendor":          "1d6b",
		hub + "/1-1/idVendor":      "1d50",
		hub + "/1-1/idProduct":     "614e",
		hub + "/1-1/manufacturer":  "Klipper",
		hub + "/1-1/product":       "rp2040",
		hub + "/1-1/serial":        "E66",
		hub + "/1-2/idVendor":      "1a86",
		hub + "/1-2/idProduct":     "7523",
		acm + "/device":            "",
		ch340 + "/device":          "",
		"class/tty/ttyAMA0/device": "",
		"class/tty/ttyAMA0/type":   "32",
		"class/tty/ttyS1/device":   "",
		"class/tty/ttyS1/type":     "0",
		"class/tty/tty1/dev":       "4:1",
		"class/net/can0/type":      "280",
		"class/net/eth0/type":      "1",
	} {
		must(t, os.MkdirAll(filepath.Dir("sys/"+path), 0o700))
		must(t, os.WriteFile("sys/"+path, []byte(text+"\n"), 0o600))
	}
	for link, target := range map[string]string{
		"sys/class/tty/ttyACM0":        "../../" + acm,
		"sys/class/tty/ttyUSB0":        "../../" + ch340,
		"sys/dev/char/166:0":           "../../" + acm,
		"sys/dev/char/188:0":           "../../" + ch340,
		"dev/serial/by-id/usb-Klipper": "../../ttyACM0",
	} {
		must(t, os.MkdirAll(filepath.Dir(link), 0o700))
		must(t, os.Symlink(target, link))
	}
}

func TestPortsAreListedWithTheirUSBIdentity(t *testing.T) {
	fakeSystem(t)
	got, err := portsIn("sys", "dev")
	must(t, err)
	want := []SerialPort{
		{"dev/ttyACM0", "dev/serial/by-id/usb-Klipper", &USBDevice{0x1d50, 0x614e, "Klipper", "rp2040", "E66"}},
		{Path: "dev/ttyAMA0"},
		{Path: "dev/ttyUSB0", USB: &USBDevice{VendorID: 0x1a86, ProductID: 0x7523}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if got, err := portsIn("none", "none"); len(got) != 0 || err != nil {
		t.Errorf("without sysfs: %v, %v", got, err)
	}
}

func TestDevicesAreClassifiedByNumber(t *testing.T) {
	fakeSystem(t)
	for major, want := range map[uint32]portKind{136: pty, 166: klipperUSB, 188: uart, 204: uart} {
		if got := deviceKind("sys", unix.Mkdev(major, 0)); got != want {
			t.Errorf("major %d: kind %d, want %d", major, got, want)
		}
	}
}

func TestOnlyCANInterfacesAreListed(t *testing.T) {
	fakeSystem(t)
	got, err := canInterfacesIn("sys")
	must(t, err)
	if diff := cmp.Diff([]string{"can0"}, got); diff != "" {
		t.Error(diff)
	}
}
