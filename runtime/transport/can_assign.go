package transport

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"

	"github.com/kgen-project/kgen/internal/canbus"
	"github.com/kgen-project/kgen/runtime/wire"
)

const (
	// Klipper's host counts ids up from 4, so kgen's start well above that.
	firstOwnID = 64
	ownIDs     = 192

	// Katapult's flash tool gives out these ids without a check, which would shut down a node that had one.
	firstFlashID, lastFlashID = 128, 131

	// assignWait is how long a node gets to take its id. It does that in a task, and until then
	// drops the stream or, if it is a bridge, passes it on to the wire.
	assignWait = 20 * time.Millisecond

	// answerWait is how long a node gets to answer.
	answerWait = 100 * time.Millisecond

	// hostSilence is longer than any host leaves a node alone: each reads the
	// clock about every second.
	hostSilence = 1500 * time.Millisecond
)

var (
	// probe makes a node answer without running anything: sync bytes end any half
	// block that it holds, and an empty block gets an ack or a nak.
	probe = wire.AppendBlock(bytes.Repeat([]byte{wire.Sync}, wire.MaxBlock), 0, nil)

	// shortProbe is a single frame, for a wire that may have only a bridge on it.
	shortProbe = probe[len(probe)-canDataSize:]
)

// open gives a node an id and returns its stream.
func (n canNetwork) open(ctx context.Context, node uuid) (io.ReadWriteCloser, error) {
	var previous error
	return keepTrying(ctx, func() (io.ReadWriteCloser, error) {
		socket, err := n.dial()
		if err != nil {
			return nil, err
		}
		a := assigner{network: n, stream: &canStream{bus: &canBus{socket: socket}, uuid: node}}
		stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
		err = a.assign()
		if !stop() {
			err = cmp.Or(previous, a.silence())
		}
		if err != nil {
			_ = a.stream.Close() // the first error is the one that explains
			previous = err
			return nil, err
		}
		return a.stream, nil
	})
}

// An assigner makes one attempt to give a node an id.
//
// Two mistakes would stop a machine. A node that sees its id given to another
// shuts down, and a node that is given a new id is lost to the host that was
// using it. Yet a node keeps its id after its host has gone, and Klipper's
// firmware cannot be asked which it has. So the assigner goes by what it hears
// on the bus, and by claims that programs on this computer share.
type assigner struct {
	network canNetwork
	stream  *canStream

	announced *CANNode  // what the node said of itself
	held      [256]bool // ids that some node has
	hosted    [256]bool // ids that another host is talking to
	answered  bool      // something is on the bus
	company   bool      // a node other than this one has been heard, so the wire takes frames
	returning bool      // an id answers that an earlier assigner would have given the node
}

func (a *assigner) assign() error {
	s := a.stream
	claim, err := a.network.claim(fmt.Sprintf("%x", s.uuid))
	if errors.Is(err, ErrBusy) {
		return fmt.Errorf("node %w: another connection on this computer is using it; close that first", ErrBusy)
	} else if err != nil {
		return err
	}
	s.claims = append(s.claims, claim)
	if bridge, ok := a.network.bridge(); ok && bridge == s.uuid {
		err = a.assignBridge(a.network.adapter())
	} else {
		err = a.assignNode()
	}
	if err != nil {
		return err
	}
	return a.network.filter(s.bus.socket, s.id.toHost(), canbus.AdminToNodes)
}

// assignNode gives an id to a node that is not known to be the interface's bridge.
func (a *assigner) assignNode() error {
	if err := a.query(); err != nil {
		return err
	}
	if a.announced != nil && a.announced.Application == Katapult {
		return notYet("the node is in its Katapult bootloader; flash firmware, or reset it")
	}
	if err := a.chooseID(); err != nil {
		return err
	}
	if err := a.checkNotInUse(); err != nil {
		return err
	}
	return a.giveID()
}

// query asks the nodes that have no id to announce themselves.
func (a *assigner) query() error {
	return a.stream.bus.exchange(canbus.AdminToNodes, adminQuery[:], answerWait, a.hear)
}

// giveID tells the node the stream's id, and waits until it answers there.
func (a *assigner) giveID() error {
	s := a.stream
	if err := s.bus.exchange(canbus.AdminToNodes, assignment(s.uuid, s.id), assignWait, a.hear); err != nil {
		return err
	}
	for range 2 {
		if err := s.bus.exchange(s.id.toNode(), probe, answerWait, a.hear); err != nil || a.held[s.id] {
			return err
		}
	}
	return a.silence()
}

func (a *assigner) silence() error {
	if a.answered {
		return notYet("no answer from the node, though the bus works; check the UUID (kgen scan lists them) and the node's power")
	}
	return notYet("no answer from the node; check the UUID (kgen scan lists them) and the node's power, then %s", deadBusAdvice)
}

// hear learns what it can from any frame.
func (a *assigner) hear(f *canFrame) {
	a.answered = true
	if id, fromHost, ok := parseStream(f); ok && fromHost {
		a.hosted[id] = true
	} else if ok {
		a.held[id], a.company = true, true
	} else if _, id, ok := parseAssignment(f); ok {
		a.hosted[id] = true
	} else if node, ok := parseAnnouncement(f); ok {
		if node.Assigned {
			a.held[node.NodeID] = true
		}
		if node.UUID == a.stream.uuid {
			a.announced = &node
		} else {
			a.company = true
		}
	}
}

// chooseID claims an id that no node has. The search starts at a hash of the UUID, so that
// programs which know nothing of each other seldom meet. An answer on an id does not say which
// node gave it, so an id that answers is never used again at once. A node therefore alternates
// between the first two ids that are free.
func (a *assigner) chooseID() error {
	s := a.stream
	start := crc32.ChecksumIEEE(s.uuid[:]) % ownIDs
	chosen, tried := false, 0
	for i := range uint32(ownIDs) {
		id := nodeID(firstOwnID + (start+i)%ownIDs)
		if a.hosted[id] || firstFlashID <= id && id <= lastFlashID {
			continue
		}
		claim, err := a.network.claim(fmt.Sprint(id))
		if errors.Is(err, ErrBusy) {
			continue
		} else if err != nil {
			return err
		}
		tried++
		err = a.probeID(id)
		a.returning = a.returning || a.held[id]
		if chosen || a.held[id] || a.hosted[id] {
			err = errors.Join(err, claim.Close())
		} else {
			chosen, s.id, s.claims = true, id, append(s.claims, claim)
		}
		if err != nil || chosen && (tried >= 2 || a.announced != nil) {
			return err
		}
	}
	if !chosen {
		return errors.New("every node id is taken; reset the nodes that are not in use")
	}
	return nil
}

// probeID learns whether any node has an id. If only the wanted node has been heard so far, it may be a
// bridge alone on its wire, with room for three frames. The query and the assignment take two, so the
// probe is then a single frame.
func (a *assigner) probeID(id nodeID) error {
	if a.announced != nil && !a.company && a.network.mayBeBridge(a.stream.uuid) {
		return a.stream.bus.exchange(id.toNode(), shortProbe, answerWait, a.hear)
	}
	return a.stream.bus.exchange(id.toNode(), probe, answerWait, a.hear)
}

// klipperNodes counts the nodes that Klipper's host has been heard talking to.
func (a *assigner) klipperNodes() int {
	count := 0
	for _, hosted := range a.hosted[:firstBridgeID] {
		if hosted {
			count++
		}
	}
	return count
}

// checkNotInUse refuses to take the node from a host that makes no claims, such
// as Klipper's.
func (a *assigner) checkNotInUse() error {
	node := a.announced
	if node != nil && !node.Assigned || node == nil && a.returning {
		return nil
	}
	if err := a.stream.bus.exchange(0, nil, hostSilence, a.hear); err != nil {
		return err
	}
	switch {
	case node != nil && a.hosted[node.NodeID]:
		return fmt.Errorf("node %w: another host is using it, probably Klipper; %s", ErrBusy, stopKlipper)
	case node == nil && a.klipperNodes() > 0:
		return notYet("node absent or %w: it does not ask for an id, and Klipper is using the bus; "+
			"check the UUID, then reset the node or %s", ErrBusy, stopKlipper)
	}
	return nil
}
