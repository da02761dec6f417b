package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/relay"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/listen"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/internal/recording"
)

// How long the tap waits for its outputs, once the link has ended.
const (
	diskPatience   = 30 * time.Second
	screenPatience = 2 * time.Second
)

// screenPacing has a small buffer, so that a slow terminal does not fall far behind.
var screenPacing = recording.Pacing{Buffer: 256 << 10, Pause: 20 * time.Millisecond}

func newTapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tap ADDRESS [--listen WHERE] [--record FILE]",
		Short: "Stand between a host and an MCU, and show what passes",
		Long: `Pass bytes unchanged between the MCU at ADDRESS and one host after another, and
print both directions with their times, until interrupted.

When it is ready, it says on standard error which address to give the host. It
learns the dictionary as a host connects; for a host that does not ask for it,
use --dict. If the MCU goes away, it waits for it to come back. With --config, a
vendor's scheduled commands have leads too.

By default it listens on a Unix socket that only your user can reach. A TCP port
lets every user of this machine drive the board, even on loopback.

The link never waits for the terminal or the disk: what they cannot keep up with
is skipped there, and counted. If either fails, the link goes on, and the exit
code is 2 in the end. An interrupt completes the recording, and exits with 0.

While no host is there, what the MCU sends is shown and recorded, and the next
host gets only the last 50 ms of it. A second host waits until the first has
left. Only on Linux can the tap tell one host on a pseudo-terminal from the next.

When the MCU goes away, as a USB board does at a reset, the tap hangs up on the
host, except on pty: with no PATH. What a host sends meanwhile is recorded, and
never delivered.

A baud rate or a modem line that the host sets does not reach the MCU. For any
rate but 250000, use the ADDRESS serial:PATH?baud=N.

` + sourceHelp,
		Example: `  kgen tap /dev/ttyACM0 --listen pty:/tmp/mcu --record print.rec
  kgen tap can:can0/0e0d81e4210c --listen pty:/tmp/mcu --hide 'analog_in_state,*clock'
  kgen tap sim: --listen tcp://:5000 --format json`,
		Args: cobra.ExactArgs(1),
	}
	t := &tapping{cmd: cmd}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&t.listen, "listen", listen.Private, "`where` to wait for hosts: "+listen.Forms)
	flags.StringVar(&t.record, "record", "", "also write all that passes, unfiltered, to this new `FILE`, for kgen decode")
	t.view = addTimelineFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error { return t.run(cmd.Context(), args[0]) }
	return cmd
}

// A tapping is one run of tap.
type tapping struct {
	cmd            *cobra.Command
	listen, record string
	view           *timelineFlags
}

func (t *tapping) run(ctx context.Context, address string) error {
	loader := sources(t.cmd)
	opts, err := t.view.options(t.cmd, loader)
	if err != nil {
		return err
	}
	// The recording is created before the port is opened, since opening a port may restart its board.
	file, err := t.createRecording()
	if err != nil {
		return err
	}
	mcu, listener, err := t.openEnds(ctx, loader, address)
	if err != nil {
		if file != nil {
			err = errors.Join(err, file.Close(), os.Remove(t.record))
		}
		return err
	}
	t.say("hosts connect to %s", listener.Address())

	start := time.Now()
	screen, shown := t.startScreen(start, opts)
	r := relay.Relay{
		Name:      address,
		Accept:    listener.Accept,
		Reopen:    func(ctx context.Context) (io.ReadWriteCloser, error) { return source.OpenStream(ctx, address) },
		Recorders: []*recording.Recorder{screen},
	}
	var disk *recording.Recorder
	if file != nil {
		disk = recording.NewRecorder(file, start, recording.FilePacing, func(err error) {
			t.say("the link goes on, but recording has stopped: %v", err)
		})
		r.Recorders = append(r.Recorders, disk)
	}
	err = r.Run(ctx, mcu)
	err = errors.Join(err, listener.Close(), t.endRecording(disk))
	return cmp.Or(err, t.endScreen(screen, shown))
}

// createRecording returns nil if none is wanted.
func (t *tapping) createRecording() (file *recording.File, err error) {
	switch {
	case t.record == "-":
		return nil, usageError{errors.New("--record takes a file: standard output has the messages")}
	case t.cmd.Flags().Changed("record"):
		if file, err = recording.Create(t.record); err != nil {
			return nil, fmt.Errorf("--record: %w", err)
		}
	}
	return file, nil
}

// openEnds opens the MCU before it listens, so that the tap cannot be its own MCU.
func (t *tapping) openEnds(ctx context.Context, loader *source.Loader, address string) (io.ReadWriteCloser, listen.Listener, error) {
	mcu, err := loader.Stream(ctx, address)
	if err != nil {
		return nil, nil, err
	}
	listener, err := listen.Open(t.listen)
	if err != nil {
		return nil, nil, errors.Join(err, mcu.Close())
	}
	return mcu, listener, nil
}

// startScreen prints as decode does, from a recording that never touches the disk. The channel
// says how that has ended.
func (t *tapping) startScreen(start time.Time, opts timeline.Options) (*recording.Recorder, <-chan error) {
	opts.Live, opts.Report = true, func(problem string) { t.say("%s", problem) }
	live, feed := io.Pipe()
	shown := make(chan error, 1)
	go func() {
		printer := timeline.New(opts, t.view.listing(t.cmd.OutOrStdout()))
		readErr := printer.Read(timeline.Recording, live)
		if readErr != nil {
			// The relay goes on if the screen fails: a print job must not be lost because
			// somebody has quit a pager.
			t.say("the link goes on until you interrupt it, but printing has stopped: %v", readErr)
		}
		_ = live.Close() // it cannot fail
		shown <- cmp.Or(readErr, printer.Close())
	}()
	return recording.NewRecorder(feed, start, screenPacing, func(error) {}), shown
}

func (t *tapping) endRecording(disk *recording.Recorder) error {
	if disk == nil {
		return nil
	}
	disk.End()
	if err := disk.Wait(diskPatience); err != nil {
		return fmt.Errorf("the recording %s is incomplete: %w", t.record, err)
	}
	t.sayWhatWasSkipped(disk, "the disk was too slow, and the recording")
	return nil
}

func (t *tapping) endScreen(screen *recording.Recorder, shown <-chan error) (err error) {
	screen.End()
	select {
	case err = <-shown:
	case <-time.After(screenPatience):
		t.say("standard output is too slow, and the end of the listing is left out")
	}
	t.sayWhatWasSkipped(screen, "standard output was too slow, and the listing")
	return err
}

func (t *tapping) sayWhatWasSkipped(r *recording.Recorder, subject string) {
	if n := r.Skipped(); n != (recording.Counts{}) {
		t.say("%s lacks %d bytes to the MCU and %d from it", subject, n.Sent, n.Received)
	}
}

func (t *tapping) say(format string, args ...any) {
	t.cmd.PrintErrf("%s: %s\n", t.cmd.CommandPath(), printable.String(fmt.Sprintf(format, args...)))
}
