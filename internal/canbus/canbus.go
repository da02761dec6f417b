// Package canbus has the numbers by which Klipper uses a CAN bus: the frames that find nodes and
// give them their ids, and the CAN ids that then carry each node's stream.
package canbus

// The CAN ids of the frames that find nodes and give them their ids.
const (
	AdminToNodes = 0x3f0
	AdminToHost  = 0x3f1
)

// The first byte of such a frame. In all but a query, the node's UUID follows it.
const (
	Query           = 0x00 // is answered by every node that has no id
	Assign          = 0x01 // ends with the node id
	EnterBootloader = 0x02
	AssignKatapult  = 0x11 // ends with the node id
	Unassigned      = 0x20 // ends with the application, except from old firmware
	Assigned        = 0x21 // ends with the node id; Kalico only
)

// NodeIDs is how many nodes a bus can have.
const NodeIDs = 256

const firstStreamID = 0x100

// ToNode returns the CAN id under which a node takes its commands.
func ToNode(node uint8) uint32 { return firstStreamID + 2*uint32(node) }

// ToHost returns the CAN id under which a node answers.
func ToHost(node uint8) uint32 { return ToNode(node) + 1 }

// Stream tells whose stream a CAN id carries, and which side sends under it.
func Stream(canID uint32) (node uint8, fromHost, ok bool) {
	offset := canID - firstStreamID
	return uint8(offset / 2), offset%2 == 0, offset < 2*NodeIDs
}
