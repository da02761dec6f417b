package transport

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"testing"

	"golang.org/x/sys/unix"
)

// moreThanFits is far more than a terminal's buffers hold.
var moreThanFits = bytes.Repeat([]byte("0123456789"), 50_000)

func TestAWriteThatIsStuckGoesOnWhenThereIsRoom(t *testing.T) {
	firmware, port := newPTY(t)
	stream := mustOpen(t, port.Name())
	for range 2 {
		written := make(chan error)
		go func() {
			_, err := stream.Write(moreThanFits)
			written <- err
		}()
		got := make([]byte, len(moreThanFits))
		_, err := io.ReadFull(firmware, got)
		must(t, errors.Join(err, <-written))
		if !bytes.Equal(got, moreThanFits) {
			t.Error("other bytes came")
		}
	}
}

func TestCloseInterruptsAReadAndAWriteThatIsStuck(t *testing.T) {
	firmware, port := newPTY(t)
	stream, err := Open(t.Context(), port.Name())
	must(t, err)
	ended := make(chan error)
	go func() { _, err := stream.Read(make([]byte, 1)); ended <- err }()
	go func() { _, err := stream.Write(moreThanFits); ended <- err }()
	_, err = firmware.Read(make([]byte, 1))
	must(t, errors.Join(err, stream.Close()))
	for range 2 {
		if err := <-ended; !errors.Is(err, fs.ErrClosed) {
			t.Errorf("got %v, want the error of a closed file", err)
		}
	}
}

func TestRoomToWriteWakesThePollerOnlyWhileAnAnswerIsExpected(t *testing.T) {
	_, port := newPTY(t)
	stream := mustOpen(t, port.Name()).(*serialStream)
	for _, expects := range []bool{false, true, false} {
		stream.ExpectAnswer(expects)
		must(t, control(stream.input.epoll, func(epoll int) error {
			ready, err := unix.EpollWait(epoll, make([]unix.EpollEvent, 1), 0)
			if ready > 0 != expects {
				t.Errorf("expecting an answer is %v, and %d events are ready", expects, ready)
			}
			return err
		}))
	}
}
