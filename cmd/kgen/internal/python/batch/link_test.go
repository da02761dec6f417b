package batch

import (
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
)

func TestOnlyACertainContradictionKeepsTheHostFromConnecting(t *testing.T) {
	const (
		can   = `"commands": {"get_canbus_id": 2}, `
		plain = `"commands": {}, `
	)
	firmwares := map[string]string{
		"usb":    plain + `"config": {"MCU": "stm32f103xe", "RESERVE_PINS_USB": "PA11,PA12"}`,
		"rp2040": plain + `"build_versions": "gcc: 12", "config": {"MCU": "rp2040"}`,
		"uart":   plain + `"config": {"MCU": "stm32f103xe", "SERIAL_BAUD": 250000, "RECEIVE_WINDOW": 192}`,
		"slow":   plain + `"config": {"MCU": "atmega2560", "SERIAL_BAUD": "115200"}`,
		"can":    can + `"config": {"MCU": "stm32f103xe", "CANBUS_FREQUENCY": 1000000}`,
		"bridge": can + `"config": {"MCU": "stm32f103xe", "CANBUS_BRIDGE": 1, "RESERVE_PINS_USB": "PA11,PA12"}`,
		"both":   can + `"config": {"MCU": "stm32f103xe", "RESERVE_PINS_CAN": "PB8", "RESERVE_PINS_USB": "PA11"}`,
		"linux":  plain + `"config": {"MCU": "linux"}`,
		"other":  plain + `"config": {"MCU": "rp2040"}`,
		"vendor": plain + `"version": "?-20231012", "config": {"MCU": "stm32f103xe", "RESERVE_PINS_USB": "PA11"}`,
	}
	const byID = "/dev/serial/by-id/usb-"
	for _, test := range []struct {
		link link
		want map[string]string // the options at fault, by the firmwares that have any
	}{
		{link{Serial: byID + "Klipper_stm32f103xe_00-if00", Baud: "9600"}, map[string]string{
			"rp2040": "serial", "uart": "serial", "slow": "serial serial", "can": "serial", "bridge": "serial",
			"linux": "serial serial", "other": "serial",
		}},
		{link{Serial: byID + "Klipper_Klipper_firmware_12345-if00"}, map[string]string{
			"uart": "serial", "slow": "serial", "can": "serial", "bridge": "serial", "linux": "serial",
		}},
		{link{Serial: byID + "1a86_USB_Serial-if00-port0", Baud: "115200"}, map[string]string{
			"usb": "serial", "rp2040": "serial", "uart": "baud", "can": "serial", "bridge": "serial", "linux": "serial",
		}},
		{link{Serial: "/dev/ttyS1", Baud: "256000"}, map[string]string{
			"usb": "serial", "rp2040": "serial", "slow": "baud", "can": "serial", "bridge": "serial", "linux": "serial",
		}},
		{link{Serial: "/dev/ttyACM0"}, map[string]string{
			"slow": "baud", "can": "serial", "bridge": "serial", "linux": "serial",
		}},
		{link{Serial: "/tmp/klipper_host_mcu"}, map[string]string{
			"usb": "serial", "rp2040": "serial", "uart": "serial", "slow": "serial", "can": "serial", "bridge": "serial",
		}},
		{link{Serial: "/tmp/over_wifi", Baud: "9600"}, nil},
		{link{CANBusUUID: "01", Serial: "/dev/ttyS1"}, map[string]string{
			"usb": "canbus_uuid", "rp2040": "canbus_uuid", "uart": "canbus_uuid", "slow": "canbus_uuid",
			"linux": "canbus_uuid", "other": "canbus_uuid", "vendor": "canbus_uuid",
		}},
	} {
		for name, text := range firmwares {
			firmware, err := parse.Parse([]byte(`{"responses": {}, ` + text + `}`))
			if err != nil {
				t.Fatal(err)
			}
			var options []string
			for _, o := range test.link.obstacles(firmware) {
				options = append(options, o.option)
			}
			if got := strings.Join(options, " "); got != test.want[name] {
				t.Errorf("%+v with the firmware %q: got %q, want %q", test.link, name, got, test.want[name])
			}
		}
	}
}
