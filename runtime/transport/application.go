package transport

import "fmt"

// An Application is the program that a board is running. Its value is the
// byte by which a CAN node announces that program.
type Application uint8

// The applications that are known.
const (
	UnknownApplication Application = 0x00
	Klipper            Application = 0x01
	Kalico             Application = 0x07
	Katapult           Application = 0x11 // a bootloader, which does not speak the protocol
)

// String returns the application's name.
func (a Application) String() string {
	switch a {
	case UnknownApplication:
		return "unknown"
	case Klipper:
		return "Klipper"
	case Kalico:
		return "Kalico"
	case Katapult:
		return "Katapult"
	}
	return fmt.Sprintf("unknown (%#02x)", uint8(a))
}
