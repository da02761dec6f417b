package mcu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/kgen-project/kgen/runtime/transport"
)

// A DialOption changes how [Dial] or [Open] makes a connection.
type DialOption func(*settings)

type settings struct {
	logger         *slog.Logger
	sent, received io.Writer
	progress       func(int)
	silenceLimit   *time.Duration
	record         func(*slog.Logger) (recorder, error)
	recorder       recorder // what record has returned
}

// WithLogger logs the firmware's output lines at info level; unknown messages,
// dropped responses and shutdowns at warning level; retransmits and damaged bytes
// at debug level; and a lost connection at error level. A slow logger loses
// records, and delays nothing.
func WithLogger(logger *slog.Logger) DialOption {
	return func(s *settings) { s.logger = logger }
}

// WithCapture records the bytes of each direction, from the first on, as captures
// that kgen decode reads. Either writer may be nil. The link waits for them, so
// they should be quick. After a write fails, recording stops, and Close returns
// that error. No write begins once Close has returned, and Close waits a quarter of
// a second at most for one that has. [WithRecording] keeps the times too.
func WithCapture(sent, received io.Writer) DialOption {
	return func(s *settings) { s.sent, s.received = sent, received }
}

// WithProgress calls report with the number of bytes so far, as the dictionary
// is downloaded. The MCU does not say how many there will be.
func WithProgress(report func(downloaded int)) DialOption {
	return func(s *settings) { s.progress = report }
}

// shortestSilence is the least limit that a link can keep: it takes several tries to tell silence from a loss.
const shortestSilence = 100 * time.Millisecond

var errSilenceLimit = fmt.Errorf("WithSilenceLimit needs at least %v", shortestSilence)

// WithSilenceLimit sets how long the MCU may acknowledge nothing before the connection ends with
// [ErrSilent]. The default is 5 s, or 1 s for one of several boards of [SuperviseAll], and the least is
// 100 ms. The last tries may take up to 400 ms more. Connecting always gets 5 s.
//
// An idle MCU is asked something four times within the limit, so a stall of up to three quarters of it
// ends nothing.
func WithSilenceLimit(limit time.Duration) DialOption {
	return func(s *settings) { s.silenceLimit = &limit }
}

// redialPause is the wait before opening a device that vanished while connecting.
const redialPause = 50 * time.Millisecond

// Dial connects to the MCU at an address: a device path, serial:PATH?baud=N,
// tcp://HOST:PORT, unix:PATH or can:IFACE/UUID. Until ctx ends, it waits for a
// device that is still appearing. Once Dial has returned, ctx has no effect.
//
// If a serial address has the option reset=dtr or reset=cheetah, a board that does not
// answer is restarted in that way, and tried once more.
func Dial(ctx context.Context, address string, opts ...DialOption) (*Conn, error) {
	c, err := dial(ctx, address, opts)
	if !errors.Is(err, ErrSilent) || tellsOfShutdown(err) || !transport.CanReset(address) || ctx.Err() != nil {
		return c, err
	}
	if resetErr := transport.Reset(ctx, address); resetErr != nil {
		return nil, errors.Join(err, resetErr)
	}
	return dial(ctx, address, opts)
}

func dial(ctx context.Context, address string, opts []DialOption) (*Conn, error) {
	for attempt := 1; ; attempt++ {
		stream, err := transport.Open(ctx, address)
		if err != nil {
			return nil, err
		}
		c, err := open(ctx, stream, true, opts)
		if err == nil {
			c.address = address
			return c, nil
		}
		// Just after a reset, the old device may still be there to be opened.
		if errors.Is(err, ErrDisconnected) && !tellsOfShutdown(err) && attempt < 3 && ctx.Err() == nil {
			time.Sleep(redialPause)
			continue
		}
		return nil, fmt.Errorf("%s: %w", address, err)
	}
}

// tellsOfShutdown reports whether the MCU was seen to be shut down before connecting failed.
// Another try could find it restarted, and the program would never learn of that.
func tellsOfShutdown(err error) bool { return errors.As(err, new(*ShutdownError)) }

// Open connects to the MCU at the other end of stream, whose Close must interrupt
// its Read and Write. The connection owns the stream, and closes it if Open fails.
// Once Open has returned, ctx has no effect.
func Open(ctx context.Context, stream io.ReadWriteCloser, opts ...DialOption) (*Conn, error) {
	if stream == nil {
		return nil, errors.New("cannot connect to a nil stream")
	}
	return open(ctx, stream, false, opts)
}

func open(ctx context.Context, stream io.ReadWriteCloser, trustRaw bool, opts []DialOption) (*Conn, error) {
	var s settings
	for _, opt := range opts {
		if opt != nil {
			opt(&s)
		}
	}
	if s.progress == nil {
		s.progress = func(int) {}
	}
	if s.silenceLimit != nil && *s.silenceLimit < shortestSilence {
		_ = stream.Close() // nothing was written
		return nil, fmt.Errorf("%w, and was given %v", errSilenceLimit, *s.silenceLimit)
	}
	s.recorder = noRecorder{}
	if s.record != nil {
		var err error
		if s.recorder, err = s.record(s.logger); err != nil {
			_ = stream.Close() // nothing was written
			return nil, err
		}
	}
	c := newConn(stream, trustRaw, s)
	if err := c.connect(ctx, s); err != nil {
		err = c.explain(err)
		_ = c.Close() // nothing of the caller's was sent
		return nil, err
	}
	return c, nil
}

// explain adds what is known of the MCU to the error of connecting: that it is shut down or, if
// it never answered, the likely causes.
func (c *Conn) explain(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if seen := c.shutdowns.seen; len(seen) > 0 {
		return fmt.Errorf("%w; before that, %w", err, shutdownError(seen[0]))
	}
	if !c.traffic.link.Searching() || errors.Is(err, ErrDisconnected) || errors.Is(err, context.Canceled) {
		return err
	}
	if errors.Is(err, ErrSilent) {
		err = ErrSilent
	} else {
		err = fmt.Errorf("%w (%w)", ErrSilent, err)
	}
	return fmt.Errorf("%w: %s", err, c.heard.diagnose())
}
