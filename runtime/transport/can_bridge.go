package transport

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"slices"
)

// A bridge is a board whose Klipper firmware is both a USB-to-CAN adapter and a node.
//
// It keeps the frames for its own id to itself, and puts all others on the wire. If it is
// alone there, nothing acknowledges them, and they wait in its controller, which has room
// for three. Up to Klipper v0.12, a fourth stops the bridge until it is reset. So a bridge is
// known by its USB identity, and has an id that no other node is given: the first connection
// puts two frames on the wire at most, and later ones none.
const (
	firstBridgeID = 48
	bridgeIDs     = firstOwnID - firstBridgeID

	loneBridgeRoom = 3 // frames

	bridgeManufacturer = "Klipper"
)

// bridgeUUID returns the UUID of the node that is inside a USB device, if that is a bridge.
// Its serial number is the chip's, in hex, unless the firmware was built with another.
func bridgeUUID(usb *USBDevice) (node uuid, ok bool) {
	if usb == nil || usb.VendorID != 0x1d50 || usb.ProductID != 0x606f || usb.Manufacturer != bridgeManufacturer {
		return uuid{}, false
	}
	chip, err := hex.DecodeString(usb.SerialNumber)
	const seed = 0xa16231a7
	return uuid(binary.LittleEndian.AppendUint64(nil, fastHash(chip, seed))), err == nil
}

// fastHash computes Zilong Tan's fasthash64, by which firmware derives its UUID.
func fastHash(data []byte, seed uint64) uint64 {
	const multiplier = 0x880355f21e6d1965
	scramble := func(v uint64) uint64 {
		v = (v ^ v>>23) * 0x2127599bf4325c37
		return v ^ v>>47
	}
	hash := seed ^ uint64(len(data))*multiplier
	for piece := range slices.Chunk(data, 8) {
		var word [8]byte
		copy(word[:], piece)
		hash = (hash ^ scramble(binary.LittleEndian.Uint64(word[:]))) * multiplier
	}
	return scramble(hash)
}

// assignBridge gives an id to the node that is the interface's own bridge.
func (a *assigner) assignBridge(adapter canAdapter) error {
	a.stream.id = nodeID(firstBridgeID + crc32.ChecksumIEEE(a.stream.uuid[:])%bridgeIDs)
	err := a.takeBridge(adapter)
	if err == nil && a.stream.id < firstOwnID {
		adapter.note.write(ownedByKgen)
	}
	return err
}

// takeBridge chooses the way to the bridge that puts the fewest frames on its wire.
func (a *assigner) takeBridge(adapter canAdapter) error {
	owner := adapter.note.read()
	switch {
	case adapter.sent == 0:
		return a.keepOrGiveID() // a bridge with a supply of its own keeps its id while this computer restarts
	case adapter.sent <= loneBridgeRoom:
		return a.giveID() // only scans have been sent, since any host sends more frames than that
	case owner == ownedByKgen:
		if err := a.probeBridge(); err != nil || a.held[a.stream.id] {
			return err
		}
		owner = ownedByOther // the bridge has not been reset, so another host has changed its id
		adapter.note.write(owner)
	}

	if err := a.stream.bus.exchange(0, nil, hostSilence, a.hear); err != nil {
		return err
	}
	switch {
	case a.nodesHeard() > 1:
		return a.takeBridgeInCompany()
	case a.klipperNodes() == 0 && owner == ownedByOther:
		return a.giveID()
	case a.klipperNodes() == 0:
		return a.keepOrGiveID()
	}

	// Klipper's one node may be the bridge, alone and in the middle of a print. So it is asked only once.
	if owner != ownedByOther {
		if err := a.query(); err != nil {
			return err
		}
		if a.saysItIsFree() {
			return a.giveID()
		}
		adapter.note.write(ownedByOther)
	}
	return notYet("node %w: this bridge does not ask for an id, and Klipper is using the bus; reset the bridge or %s",
		ErrBusy, stopKlipper)
}

// takeBridgeInCompany takes a bridge whose wire has another node, and so takes any number of frames.
func (a *assigner) takeBridgeInCompany() error {
	if err := a.probeBridge(); err != nil || a.held[a.stream.id] {
		return err
	}
	if err := a.query(); err != nil {
		return err
	}
	if a.saysItIsFree() {
		return a.giveID()
	}
	return a.assignNode()
}

// keepOrGiveID gives the bridge its id unless it has that already.
func (a *assigner) keepOrGiveID() error {
	if err := a.probeBridge(); err != nil || a.held[a.stream.id] {
		return err
	}
	return a.giveID()
}

// probeBridge learns whether the bridge has its id. If so, that puts no frame on the wire.
func (a *assigner) probeBridge() error {
	return a.stream.bus.exchange(a.stream.id.toNode(), shortProbe, answerWait, a.hear)
}

// saysItIsFree reports whether the node has told that it has no id, or one that no host is talking to.
func (a *assigner) saysItIsFree() bool {
	return a.announced != nil && (!a.announced.Assigned || !a.hosted[a.announced.NodeID])
}

// nodesHeard counts the ids on which there has been traffic. An idle node reports every five seconds.
func (a *assigner) nodesHeard() int {
	count := 0
	for id := range a.held {
		if a.held[id] || a.hosted[id] {
			count++
		}
	}
	return count
}
