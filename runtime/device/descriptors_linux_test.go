package device_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// dialOverSocket connects to a simulator through a descriptor of the kernel's, as to a real board.
func dialOverSocket(t *testing.T) *mcu.Conn {
	path, port := filepath.Join(t.TempDir(), "mcu"), sim.Start(t, sim.Config{}).Connect()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "unix", path)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		if host, err := listener.Accept(); err == nil {
			defer host.Close()
			go func() { _, _ = io.Copy(host, port) }()
			_, _ = io.Copy(port, host)
		}
	}()
	conn, err := mcu.Dial(t.Context(), "unix:"+path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() }) // it tells of the plans that it drops
	return conn
}

func TestManyDevicesShareOneDescriptor(t *testing.T) {
	conn, ctx, later := dialOverSocket(t), t.Context(), time.Now().Add(time.Hour)
	before, err := os.ReadDir("/proc/self/fd")
	var pins []*output.Digital
	for i := range 8 {
		pin, pinErr := output.NewDigital(conn, output.DigitalConfig{Pin: fmt.Sprint("PA", i), Watchdog: output.NoWatchdog})
		_, motorErr := stepper.New(conn, stepper.Config{Step: fmt.Sprint("PB", i), Dir: fmt.Sprint("PC", i)})
		pins, err = append(pins, pin), errors.Join(err, pinErr, motorErr)
	}
	if _, applyErr := conn.Config().Apply(ctx); err != nil || applyErr != nil {
		t.Fatal(err, applyErr)
	}
	for _, pin := range pins {
		err = errors.Join(err, pin.SetAt(ctx, later, true))
	}
	after, listErr := os.ReadDir("/proc/self/fd")
	if err != nil || listErr != nil || len(after) > len(before)+1 {
		t.Errorf("the process had %d descriptors, and has %d: %v, %v", len(before), len(after), err, listErr)
	}
}
