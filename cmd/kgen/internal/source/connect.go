package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/progress"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/transport"
)

const simAddress = "sim:"

// Connect returns a connection to the MCU at an ADDRESS. The caller closes it.
func (l *Loader) Connect(ctx context.Context, address string, opts ...mcu.DialOption) (*mcu.Conn, error) {
	return l.connect(ctx, address, func(ctx context.Context, report mcu.DialOption) (*mcu.Conn, error) {
		if !strings.HasPrefix(address, simAddress) {
			return mcu.Dial(ctx, address, append(opts, report)...)
		}
		stream, err := OpenStream(ctx, address)
		if err != nil {
			return nil, err
		}
		return mcu.Open(ctx, stream, append(opts, report)...)
	})
}

// Stream opens an ADDRESS, and says nothing to the MCU. The caller closes it.
func (l *Loader) Stream(ctx context.Context, address string) (io.ReadWriteCloser, error) {
	if err := refuseFile(address); err != nil {
		return nil, err
	}
	dog := newWatchdog(ctx, l.Timeout)
	defer dog.stop()
	stream, err := OpenStream(dog, address)
	return stream, l.explain(address, err)
}

// OpenStream is [Loader.Stream] with no timeout.
func OpenStream(ctx context.Context, address string) (io.ReadWriteCloser, error) {
	if !strings.HasPrefix(address, simAddress) {
		return transport.Open(ctx, address)
	}
	if address != simAddress {
		return nil, errors.New(`nothing may follow "sim:"; to simulate another firmware, run "kgen sim --dict SOURCE"`)
	}
	board, err := sim.New(sim.Config{History: -1})
	if err != nil {
		return nil, err
	}
	return simStream{board.Connect(), board}, nil
}

// connect calls dial with a context that ends when the download stands still.
func (l *Loader) connect(ctx context.Context, address string, dial func(context.Context, mcu.DialOption) (*mcu.Conn, error)) (*mcu.Conn, error) {
	if err := refuseFile(address); err != nil {
		return nil, err
	}
	bar := progress.New(l.Stderr, "of the dictionary from "+Label(address), 0)
	defer bar.Clear()
	dog := newWatchdog(ctx, l.Timeout)
	defer dog.stop()

	conn, err := dial(dog, mcu.WithProgress(func(downloaded int) {
		dog.feed()
		bar.Set(int64(downloaded))
	}))
	return conn, l.explain(address, err)
}

func refuseFile(address string) error {
	if IsCatalog(address) {
		return fmt.Errorf("%s: the catalog only lists messages, and the address of an MCU is needed here, such as sim: or /dev/ttyACM0", Label(address))
	}
	if address == stdinName || !IsAddress(address) && Exists(address) {
		return fmt.Errorf("%s: it is a file, and the address of an MCU is needed here, such as sim: or /dev/ttyACM0", Label(address))
	}
	return nil
}

// explain adds the address and the timeout to an error of connecting that is not nil.
func (l *Loader) explain(address string, err error) error {
	if err != nil && !strings.Contains(err.Error(), address) {
		err = fmt.Errorf("%s: %w", Label(address), err)
	}
	if errors.Is(err, errStalled) {
		err = fmt.Errorf("%w\nGave up after %v; --timeout sets how long to wait", err, l.Timeout)
	}
	return err
}

func (l *Loader) download(ctx context.Context, address string) (*parse.Dictionary, error) {
	if address == simAddress {
		return sim.DefaultDictionary(), nil
	}
	conn, err := l.Connect(ctx, address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.Dictionary(), nil
}

// A simStream ends its simulator when it is closed.
type simStream struct {
	io.ReadWriteCloser
	board *sim.MCU
}

func (s simStream) Close() error { return errors.Join(s.ReadWriteCloser.Close(), s.board.Close()) }
