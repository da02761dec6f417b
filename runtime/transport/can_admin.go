package transport

import (
	"github.com/kgen-project/kgen/internal/canbus"
)

// adminQuery asks for nodes. Its second byte, which other firmware ignores, makes Kalico answer even if it has an id.
var adminQuery = [...]byte{canbus.Query, 1}

// A nodeID selects the pair of CAN ids that carry a node's stream.
type nodeID uint8

func (n nodeID) toNode() uint32 { return canbus.ToNode(uint8(n)) }
func (n nodeID) toHost() uint32 { return canbus.ToHost(uint8(n)) }

// parseStream tells whose stream a frame belongs to, and which side sent it.
func parseStream(f *canFrame) (id nodeID, fromHost, ok bool) {
	node, fromHost, ok := canbus.Stream(f.id())
	return nodeID(node), fromHost, ok
}

func assignment(node uuid, id nodeID) []byte {
	return append(append([]byte{canbus.Assign}, node[:]...), byte(id))
}

func parseAssignment(f *canFrame) (node uuid, id nodeID, ok bool) {
	data := f.data()
	if f.id() != canbus.AdminToNodes || len(data) != canDataSize || data[0] != canbus.Assign {
		return uuid{}, 0, false
	}
	return uuid(data[1:]), nodeID(data[7]), true
}

// parseAnnouncement reads a node's answer to adminQuery.
func parseAnnouncement(f *canFrame) (node CANNode, ok bool) {
	data := f.data()
	if f.id() != canbus.AdminToHost || len(data) < 1+len(node.UUID) {
		return CANNode{}, false
	}
	node.UUID = uuid(data[1:])
	switch full := len(data) == canDataSize; {
	case data[0] == canbus.Unassigned && full:
		node.Application = Application(data[7])
	case data[0] == canbus.Unassigned:
		node.Application = Klipper // from before there was anything else
	case data[0] == canbus.Assigned && full:
		node.Application, node.Assigned, node.NodeID = Kalico, true, data[7]
	default:
		return CANNode{}, false
	}
	return node, true
}
