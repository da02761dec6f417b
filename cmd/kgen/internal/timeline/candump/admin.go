package candump

import (
	"encoding/hex"
	"fmt"

	"github.com/kgen-project/kgen/internal/canbus"
)

// uuidEnd is where the UUID ends in a frame that finds a node or gives it its id.
const uuidEnd = 7

func (r *reader) admin(b *bus, f *frame) error {
	text := fmt.Sprintf("an unknown request or answer: %03X#%X", f.id, f.data)
	var uuid string
	if len(f.data) >= uuidEnd {
		uuid = hex.EncodeToString(f.data[1:uuidEnd])
	}
	is := func(id uint32, code byte, size int) bool {
		return f.id == id && len(f.data) >= size && f.data[0] == code
	}
	switch {
	case is(canbus.AdminToNodes, canbus.Assign, uuidEnd+1):
		return r.assign(b.node(f.data[uuidEnd]), uuid, f)
	case is(canbus.AdminToHost, canbus.Assigned, uuidEnd+1):
		r.identify(b.node(f.data[uuidEnd]), uuid, f)
		text = fmt.Sprintf("%s has the node id %d", uuid, f.data[uuidEnd])
	case is(canbus.AdminToNodes, canbus.Query, 1):
		text = "the host asks for nodes that have no id"
	case is(canbus.AdminToHost, canbus.Unassigned, uuidEnd):
		text = uuid + " has no node id"
	case is(canbus.AdminToNodes, canbus.EnterBootloader, uuidEnd):
		text = "the host asks " + uuid + " to enter its bootloader"
	case is(canbus.AdminToNodes, canbus.AssignKatapult, uuidEnd+1):
		text = fmt.Sprintf("the host gives the bootloader of %s the node id %d", uuid, f.data[uuidEnd])
	}
	r.timeline.Note(f.at, b.name+": "+text)
	return nil
}

// assign takes the frame with which a host starts a connection, so both streams start after it.
func (r *reader) assign(n *node, uuid string, f *frame) error {
	r.identify(n, uuid, f)
	r.endNode(n, f.at)
	if err := r.open(n); err != nil {
		return err
	}
	n.streams = [2]stream{{joined: true}, {joined: true}}
	n.link.Connect(f.at)
	return nil
}

// identify takes news of which board has a node's id.
func (r *reader) identify(n *node, uuid string, f *frame) {
	if n.uuid != "" && n.uuid != uuid { // another board, which may have another dictionary
		r.endNode(n, f.at)
		*n = node{bus: n.bus, canID: n.canID}
	}
	if n.uuid = uuid; n.link != nil {
		n.link.Rename(n.name())
	}
}
