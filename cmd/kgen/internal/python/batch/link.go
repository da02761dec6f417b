package batch

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/parse"
)

// A link is how the configuration tells the host to reach an MCU, as the host has read it. Batch mode connects to
// nothing, so the host never finds out whether the firmware would answer there.
type link struct {
	Serial     string `json:"serial"`
	Baud       string `json:"baud"`
	CANBusUUID string `json:"canbus_uuid"`
}

const linkAdvice = "The host would not find this firmware: build it for this board and its connection in make " +
	"menuconfig, or correct the configuration."

// unreachable returns the reasons why the host could not connect to the board.
func (b Board) unreachable(t *transcript, printer config) []compat.Finding {
	var findings []compat.Finding
	for _, e := range t.all(created) {
		if e.MCU != b.Name {
			continue
		}
		for _, o := range e.Link.obstacles(b.Firmware) {
			f := compat.Finding{
				Rule: compat.CannotConnect, Severity: compat.Breaking, Kind: "option", Name: o.option, Text: o.text,
			}
			if at, ok := printer.line(e.Sections[0], o.option); ok {
				f.File, f.Line, f.Column = relative(at.File), at.Line, 1
			}
			findings = append(findings, f)
		}
	}
	return findings
}

// An obstacle is an option of an MCU's section that contradicts its firmware.
type obstacle struct{ option, text string }

var (
	// Linux names a device after the strings in its firmware, and Klipper's are its own name and the chip's.
	klipperUSB = regexp.MustCompile(`^/dev/serial/by-id/usb-(?:Klipper|Kalico)_([^_]+)`)
	// Only the drivers of USB-serial chips give a name that ends in a port.
	uartPath = regexp.MustCompile(`^/dev/(serial/by-(id|path)/.*-port\d+|serial\d|tty(USB|S|AS|AMA|AML|THS|mxc)\d+)$`)
	// Any other path may be a pseudo-terminal, behind which a program can carry the bytes over anything.
	portPath = regexp.MustCompile(`^/dev/(serial/|serial\d|tty[A-Z]*(ACM|USB|S|AMA|AML|mxc)\d)`)
	// Kalico lets a build put any other name in the chip's place.
	chipName = regexp.MustCompile(`^(?i:at90usb|atmega|gd32|hc32|lpc|rp|sam[a-z]?|stm32[a-z])\d`)
)

const (
	linuxProcessPath = "/tmp/klipper_host_"
	defaultBaud      = "250000"
	// baudTolerance is how far the rates of two UARTs may be apart, as 250000 and 256000 are.
	baudTolerance = 0.03
)

// obstacles returns the options that certainly contradict the firmware. If the path or the dictionary does not
// show how the board is connected, there are none.
func (l link) obstacles(firmware *parse.Dictionary) []obstacle {
	if l.CANBusUUID != "" {
		if speaksCAN(firmware) {
			return nil
		}
		return []obstacle{{"canbus_uuid", "the board is on a CAN bus, and the firmware is not built for one"}}
	}

	var found []obstacle
	model, _ := firmware.Text("MCU")
	usb := klipperUSB.FindStringSubmatch(l.Serial)
	if usb != nil && chipName.MatchString(usb[1]) && model != "" && !strings.EqualFold(usb[1], model) {
		found = append(found, obstacle{"serial",
			fmt.Sprintf("the path names the chip %s, and the firmware is built for %s", usb[1], model)})
	}

	built := builtFor(firmware)
	switch what, takes := l.port(); {
	case built == unknownMedium || takes == nil:
	case !slices.Contains(takes, built):
		found = append(found, obstacle{"serial", fmt.Sprintf("the path is %s, and the firmware is built for %s", what, built)})
	case built == uart:
		found = append(found, l.otherBaud(firmware)...)
	}
	return found
}

// port says what the serial path is, and which firmwares can be behind it. It returns nil if any can.
func (l link) port() (what string, takes []medium) {
	switch {
	case klipperUSB.MatchString(l.Serial):
		return "Klipper's own USB device", []medium{nativeUSB}
	case uartPath.MatchString(l.Serial):
		return "a UART or a USB-serial chip", []medium{uart}
	case portPath.MatchString(l.Serial): // an Arduino has a UART behind a USB device that looks like a native one
		return "a serial port", []medium{nativeUSB, uart}
	case strings.HasPrefix(l.Serial, linuxProcessPath):
		return "that of the MCU which runs as a Linux process", []medium{linuxProcess}
	}
	return "", nil
}

func (l link) otherBaud(firmware *parse.Dictionary) []obstacle {
	built, _ := firmware.Text("SERIAL_BAUD")
	theirs, errTheirs := strconv.ParseFloat(built, 64)
	ours, errOurs := strconv.ParseFloat(cmp.Or(l.Baud, defaultBaud), 64)
	if errTheirs != nil || errOurs != nil || math.Abs(ours-theirs) <= baudTolerance*theirs {
		return nil
	}
	return []obstacle{{"baud", fmt.Sprintf("the host uses %s baud, and the firmware is built for %s",
		cmp.Or(l.Baud, "its default of "+defaultBaud), built)}}
}

// A medium is what a firmware is built to talk over.
type medium string

const (
	unknownMedium medium = ""
	nativeUSB     medium = "its chip's own USB"
	uart          medium = "a UART"
	canBus        medium = "a CAN bus"
	canBridge     medium = "a USB to CAN bridge, which is reached by its canbus_uuid"
	linuxProcess  medium = "a Linux process"
)

// speaksCAN reports whether a firmware has the command with which the host makes sure of a board on the bus.
func speaksCAN(firmware *parse.Dictionary) bool {
	return firmware.Lookup(parse.Command, "get_canbus_id") != nil
}

// builtFor returns the medium of a firmware, going by the constants that Klipper's drivers declare. The medium is
// unknown if they point to several, or to none.
func builtFor(firmware *parse.Dictionary) medium {
	has := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { _, ok := firmware.Text(name); return ok })
	}
	model, _ := firmware.Text("MCU")
	onUSB, onUART, onCAN := has("RESERVE_PINS_USB", "RESERVE_PINS_USB1"), has("SERIAL_BAUD"), speaksCAN(firmware)
	switch {
	case model == "linux":
		return linuxProcess
	case chip.IsCANBridge(firmware):
		return canBridge
	case onCAN && !onUSB && !onUART && has("CANBUS_FREQUENCY", "RESERVE_PINS_CAN"):
		return canBus
	case onUART && !onUSB && !onCAN:
		return uart
	case onUART || onCAN || has("RECEIVE_WINDOW"): // Klipper's USB driver declares no window
		return unknownMedium
	case strings.HasPrefix(firmware.Version, "?"):
		// This is not built from a checkout. Flashforge's, for one, reserves the pins for USB and talks over a UART.
		return unknownMedium
	case onUSB, chipName.MatchString(model) && strings.Contains(firmware.BuildVersions, "gcc"):
		// Some chips, such as the RP2040, have pins for USB alone. Klipper's own build for one has no other medium left.
		return nativeUSB
	}
	return unknownMedium
}
