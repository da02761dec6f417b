package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/cmd/kgen/internal/scan"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/transport"
)

// scanSystem has the given ports, and an interface for each key of buses. A bus
// without nodes is down.
func scanSystem(ports []transport.SerialPort, buses map[string][]transport.CANNode) scan.System {
	return scan.System{
		SerialPorts:   func() ([]transport.SerialPort, error) { return ports, nil },
		CANInterfaces: func() ([]string, error) { return slices.Sorted(maps.Keys(buses)), nil },
		CANNodes: func(_ context.Context, iface string) ([]transport.CANNode, error) {
			if buses[iface] == nil {
				return nil, errors.New(iface + " is down")
			}
			return buses[iface], nil
		},
	}
}

func runScan(t *testing.T, system scan.System, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	var out, errOut strings.Builder
	cmd := newScanCommandFor(system)
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetOut(&out)
	cmd.SetErr(&errOut)
	cmd.SetArgs(append([]string{}, args...))
	err = cmd.ExecuteContext(t.Context())
	return out.String(), errOut.String(), err
}

func scannedPrinter() scan.System {
	return scanSystem([]transport.SerialPort{
		{Path: "ttyACM0", Address: "by-id/usb-Klipper", USB: &transport.USBDevice{
			VendorID: 0x1d50, ProductID: 0x614e, Manufacturer: "Klipper", Product: "rp2040\x1b[2J", SerialNumber: "E66",
		}},
		{Path: "ttyAMA0", Address: "ttyAMA0"},
	}, map[string][]transport.CANNode{
		"can0": nil,
		"can1": {{Interface: "can1", UUID: [6]byte{0x0e, 1, 2, 3, 4, 5}, Application: transport.Kalico, Assigned: true, NodeID: 4}},
	})
}

func TestScanListsWhatItCanAndReportsTheRest(t *testing.T) {
	got, _, err := runScan(t, scannedPrinter())
	const want = `by-id/usb-Klipper
  device        ttyACM0
  USB           1d50:614e Klipper rp2040\x1b[2J
  serial number E66
  application   Klipper
ttyAMA0
can:can1/0e0102030405
  application   Kalico
  node id       4
`
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if err == nil || err.Error() != "can0 is down" {
		t.Errorf("error %v", err)
	}
}

func TestScanAsJSON(t *testing.T) {
	out, _, _ := runScan(t, scannedPrinter(), "--format", "json")
	var got bytes.Buffer
	if err := json.Compact(&got, []byte(out)); err != nil {
		t.Fatal(err)
	}
	const want = `{"devices":[{"address":"by-id/usb-Klipper","application":"Klipper","serial":{"path":"ttyACM0","usb":` +
		`{"vendor_id":"1d50","product_id":"614e","manufacturer":"Klipper","product":"rp2040\u001b[2J","serial_number":"E66"}}},` +
		`{"address":"ttyAMA0","serial":{"path":"ttyAMA0"}},` +
		`{"address":"can:can1/0e0102030405","application":"Kalico","can":{"interface":"can1","uuid":"0e0102030405","node_id":4}}]}`
	if diff := cmp.Diff(want, got.String()); diff != "" {
		t.Error(diff)
	}
}

func TestScanThatFindsNothingSaysSo(t *testing.T) {
	for format, want := range map[string]string{"text": "", "json": "{\n  \"devices\": []\n}\n"} {
		stdout, stderr, err := runScan(t, scanSystem(nil, nil), "--format", format)
		if stdout != want || !strings.HasPrefix(stderr, "No serial ports") || err != nil {
			t.Errorf("%s: %q, %q, %v", format, stdout, stderr, err)
		}
	}
}

func TestScanConnectsOnlyWhenAskedToIdentify(t *testing.T) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	var connections atomic.Int32
	go func() {
		for conn, err := server.Accept(); err == nil; conn, err = server.Accept() {
			connections.Add(1)
			conn.Close()
		}
	}()
	address := "tcp://" + server.Addr().String()
	system := scanSystem([]transport.SerialPort{
		{Path: "sim:", Address: "sim:"},
		{Path: address, Address: address},
		{Path: address, Address: address, USB: &transport.USBDevice{VendorID: 0x1d50, ProductID: 0x6177}},
	}, nil)

	if _, _, err := runScan(t, system); err != nil || connections.Load() != 0 {
		t.Fatalf("a plain scan: %v, %d connections", err, connections.Load())
	}
	out, _, err := runScan(t, system, "--identify")
	if err != nil {
		t.Fatal(err)
	}
	dict := sim.DefaultDictionary()
	chip, _ := dict.Text("MCU")
	for _, want := range []string{
		"  MCU           " + chip + "\n  version       " + dict.Version + "\n",
		address + "\n  unidentified  ",
		"  application   Katapult\n  unidentified  it is in its bootloader",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
	if connections.Load() == 0 {
		t.Error("--identify did not connect")
	}
}
