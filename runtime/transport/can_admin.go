package transport

// The frames by which nodes are found and given their ids.
const (
	adminToNodes = 0x3f0
	adminToHost  = 0x3f1

	adminAssign     = 0x01 // UUID, node id
	adminUnassigned = 0x20 // UUID, application
	adminAssigned   = 0x21 // UUID, node id; Kalico only

	// adminQuery is answered by every node that has no id. Its second byte,
	// which other firmware ignores, makes Kalico answer in any case.
	adminQuery = "\x00\x01"
)

// A nodeID selects the pair of CAN ids that carry a node's stream.
type nodeID uint8

const firstStreamID = 0x100

func (n nodeID) toNode() uint32 { return firstStreamID + 2*uint32(n) }
func (n nodeID) toHost() uint32 { return n.toNode() + 1 }

// parseStream tells whose stream a frame belongs to, and which side sent it.
func parseStream(f *canFrame) (id nodeID, fromHost, ok bool) {
	offset := f.id() - firstStreamID
	return nodeID(offset / 2), offset%2 == 0, offset < 2*256
}

func assignment(node uuid, id nodeID) []byte {
	return append(append([]byte{adminAssign}, node[:]...), byte(id))
}

func parseAssignment(f *canFrame) (node uuid, id nodeID, ok bool) {
	data := f.data()
	if f.id() != adminToNodes || len(data) != canDataSize || data[0] != adminAssign {
		return uuid{}, 0, false
	}
	return uuid(data[1:]), nodeID(data[7]), true
}

// parseAnnouncement reads a node's answer to adminQuery.
func parseAnnouncement(f *canFrame) (node CANNode, ok bool) {
	data := f.data()
	if f.id() != adminToHost || len(data) < 1+len(node.UUID) {
		return CANNode{}, false
	}
	node.UUID = uuid(data[1:])
	switch full := len(data) == canDataSize; {
	case data[0] == adminUnassigned && full:
		node.Application = Application(data[7])
	case data[0] == adminUnassigned:
		node.Application = Klipper // from before there was anything else
	case data[0] == adminAssigned && full:
		node.Application, node.Assigned, node.NodeID = Kalico, true, data[7]
	default:
		return CANNode{}, false
	}
	return node, true
}
