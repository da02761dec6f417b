package transport

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/canbus"
)

// Discovery asks more than once, since answers can be lost.
const (
	discoverRounds = 2
	discoverWait   = 500 * time.Millisecond
)

// A CANNode is a board that answered on a CAN bus.
type CANNode struct {
	// Interface is the network interface of the bus, such as can0.
	Interface string
	// UUID is the board's own, and never changes.
	UUID [6]byte
	// Application is what the board is running.
	Application Application
	// Assigned says that a host has given the board a node id, which is NodeID.
	Assigned bool
	NodeID   uint8
}

// Address returns the node's address for [Open].
func (n CANNode) Address() string { return fmt.Sprintf("can:%s/%x", n.Interface, n.UUID) }

// CANInterfaces lists the CAN network interfaces, whether up or down. Only
// Linux has any.
func CANInterfaces() ([]string, error) {
	names, err := listCANInterfaces()
	if err != nil {
		return nil, fmt.Errorf("list CAN interfaces: %w", err)
	}
	return names, nil
}

// CANNodes asks who is on the bus of a CAN interface, and returns the nodes that
// answer within a second, in the order of their UUIDs. It assigns no node id.
//
// Klipper's firmware answers only while it has no node id: from its start until
// the first host connects. Kalico's always answers.
func CANNodes(ctx context.Context, iface string) ([]CANNode, error) {
	nodes, err := socketCAN(iface).discover(ctx)
	if err != nil {
		return nil, fmt.Errorf("list CAN nodes on %s: %w", iface, err)
	}
	for i := range nodes {
		nodes[i].Interface = iface
	}
	return nodes, nil
}

func (n canNetwork) discover(ctx context.Context) ([]CANNode, error) {
	socket, err := n.dial()
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()

	bus := &canBus{socket: socket}
	found := map[uuid]CANNode{}
	for range discoverRounds {
		err := bus.exchange(canbus.AdminToNodes, adminQuery[:], discoverWait, func(f *canFrame) {
			if node, ok := parseAnnouncement(f); ok {
				found[node.UUID] = node
			}
		})
		if err != nil {
			return nil, cmp.Or(ctx.Err(), err)
		}
		// A bridge that is alone on its wire has room for only three frames, so none are wasted on it.
		if bridge, ok := n.bridge(); ok && (len(found) == 0 || len(found) == 1 && found[bridge].UUID == bridge) {
			break
		}
	}
	return slices.SortedFunc(maps.Values(found), func(a, b CANNode) int {
		return bytes.Compare(a.UUID[:], b.UUID[:])
	}), nil
}
