// Package transport turns the address of an MCU into a byte stream, and finds
// the serial ports and CAN nodes that there are.
//
// Most programs call mcu.Dial, which calls [Open]. An address is one of:
//
//	/dev/serial/by-id/usb-Klipper_...   a serial port or pseudo-terminal; COM3 on Windows
//	serial:/dev/ttyAMA0?baud=115200     the same, at a rate other than 250000 baud
//	serial:/dev/ttyUSB0?reset=dtr       the same, for a board that [Reset] can restart
//	tcp://printer.local:5000            a TCP connection
//	unix:/run/mcu.sock                  a Unix socket
//	can:can0/0e0d81e4210c               a node on a SocketCAN interface, by UUID (Linux)
//
// # Opening a serial port
//
// The port is locked, on Linux with the flock that Klipper's host takes and with TIOCEXCL. Both are honoured, also as root.
// It is set to raw mode, 8 data bits, no parity and no flow control. An stk500v2 bootloader is told to start the firmware,
// which takes 150 ms, unless the port is a pseudo-terminal or has Klipper's USB ids. Then all that has arrived is discarded.
// A device that is under 10 s old and refuses access is waited for, since udev may not be done. On Linux, DTR stays up when
// the port is closed, so an Arduino resets at the first connection only.
//
// A pseudo-terminal gets the flock alone. The firmware keeps it open, so TIOCEXCL would outlive a host that is killed.
//
// A character device that takes no terminal settings is locked and drained. Each write holds whole blocks and at most 496
// bytes, since the PRU's channel carries messages of that size, and its firmware drops a block that spans two. A device that
// cannot be waited on, such as flash, is refused.
//
// Katapult refuses only the first bytes that it does not understand, and after an identify it answers nobody until it is
// reset. On USB it is known by its ids, and is sent nothing; on a UART, only the first attempt can name it.
//
// # Node ids
//
// Ids start at 48, as Klipper's host counts up from 4, and are never 128 to 131, which Katapult's flash tool gives out
// unchecked. An id and its node are claimed with an abstract Unix socket, which goes away with the process. An empty block
// is sent to the id first, and another is taken if anything answers. A node that has an id from elsewhere is listened to for
// 1.5 s, and refused while Klipper's host is on the bus. If another program takes the node or its id later, the connection
// ends. A full kernel queue (ENOBUFS) is waited out for up to 10 s.
//
// A node of kgen's own is recognised by an answer on one of two ids that follow from its UUID. If an idle node happens to have
// one of those two of the 188 ids, the check for Klipper's host is skipped.
//
// # Bridges
//
// Ids 48 to 63 are kept for USB-to-CAN bridges, which are known by their USB serial numbers. One that is alone on its wire has
// room for three frames. A scan takes one. The first connection since its reset takes two, or one after a scan, and later
// ones none. Being refused while Klipper's host uses it takes one, once. The frames of other hosts use up the room too, as does
// waiting for a node that is not there.
//
// A connection first listens for Klipper's host for 1.5 s, unless the interface's frame counter shows nothing but scans, or
// kgen was the last to use the bridge. It knows that from a symbolic link, kgen-bridge-UID-IFACE, which it leaves in the
// temporary directory. Where that link cannot be kept, each refusal takes a frame.
//
// A bridge that was built with a serial number of its own is treated as any node. Its first connection takes three frames,
// and up to Klipper v0.12 a second jams it.
package transport
