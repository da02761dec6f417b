package transport

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"

	"github.com/kgen-project/kgen/runtime/wire"
)

// newMessageDevice returns both ends of something that, like rpmsg, is no terminal and keeps messages apart.
func newMessageDevice(t *testing.T) (firmware *os.File, device *tty) {
	t.Helper()
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	firmware, device = os.NewFile(uintptr(fds[0]), "firmware"), &tty{os.NewFile(uintptr(fds[1]), "device"), uart}
	t.Cleanup(func() { _, _ = firmware.Close(), device.Close() })
	return firmware, device
}

func TestDeviceThatIsNoTerminalIsDrainedAndLosesNothingToSmallReads(t *testing.T) {
	firmware, device := newMessageDevice(t)
	_, err := firmware.WriteString("for an earlier host")
	must(t, err)
	stream, err := device.adopt(t.Context(), portSettings{baud: defaultBaud})
	must(t, err)
	wantTransfer(t, stream, firmware, "nothing for a bootloader came first")
	_, err = firmware.WriteString("abc")
	must(t, err)
	for _, want := range "abc" {
		if got, err := io.ReadAll(io.LimitReader(stream, 1)); string(got) != string(want) {
			t.Fatalf("read %q, %v; want %c", got, err, want)
		}
	}
	wantCloseToInterruptRead(t, stream)
}

func TestMessagesToADeviceHoldWholeBlocksAndFitRPMsg(t *testing.T) {
	firmware, device := newMessageDevice(t)
	stream, err := device.adopt(t.Context(), portSettings{})
	must(t, err)
	sent := []byte{wire.Sync}
	for seq := range uint8(12) {
		sent = wire.AppendBlock(sent, seq, bytes.Repeat([]byte{wire.Sync}, 59))
	}
	if n, err := stream.Write(sent); n != len(sent) {
		t.Fatalf("wrote %d bytes: %v", n, err)
	}
	for _, want := range [][]byte{sent[:1+7*64], sent[1+7*64:]} {
		got := make([]byte, 1024)
		if n, err := firmware.Read(got); !bytes.Equal(got[:n], want) {
			t.Errorf("a message of %d bytes, %v; want %d", n, err, len(want))
		}
	}
}

func TestDeviceThatCannotBeWaitedOnIsNeverWritten(t *testing.T) {
	disk := filepath.Join(t.TempDir(), "disk")
	must(t, os.WriteFile(disk, nil, 0o600))
	_, err := openDevice(t.Context(), disk, uart, portSettings{baud: defaultBaud})
	wantError(t, err, "not a serial port")
}

func TestResetOfADeviceWithNoModemLinesFails(t *testing.T) {
	_, port := newPTY(t)
	wantError(t, Reset(t.Context(), "serial:"+port.Name()+"?reset=dtr"), "no DTR line", errors.ErrUnsupported)
	mustOpen(t, "serial:"+port.Name()+"?reset=cheetah")

	_, device := newMessageDevice(t)
	_, err := device.adopt(t.Context(), portSettings{pulses: dtrPulse})
	wantError(t, err, "no DTR line")
}

func TestKatapultOnUSBIsWaitedForAndSentNothing(t *testing.T) {
	firmware, port := newPTY(t)
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		kind := kindOf(&USBDevice{VendorID: 0x1d50, ProductID: 0x6177})
		_, err := keepTrying(ctx, func() (io.ReadWriteCloser, error) {
			return openDevice(ctx, port.Name(), kind, portSettings{baud: defaultBaud})
		})
		wantError(t, err, "Katapult", context.DeadlineExceeded)
	})
	wantTransfer(t, port, firmware, "first")
}
