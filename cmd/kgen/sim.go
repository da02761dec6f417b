package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/internal/listen"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/runtime/sim"
)

const defaultListen = "tcp://127.0.0.1:0"

type simFlags struct {
	dict, listen, log string
	passive           bool
	moveQueue         int
	world             []*worldFlag
	wire              sim.Wire
	config            *configFlag
}

func newSimCommand() *cobra.Command {
	f := simFlags{world: newWorldFlags()}
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Be an MCU, for a host to connect to",
		Long: `Simulate a board, with the built-in dictionary or any other, until interrupted.

When it is ready, it prints its ADDRESS on standard output. It serves one host
after another, and keeps its state between them as a board does. On exit it
removes its socket or link.

A host's mistake, such as an oid that was never configured, shuts it down as it
would a board. Most commands are then refused, and so not logged. To log whatever
a host sends, use --passive.

The flags that set an input or attach a chip may each be given many times.

` + sourceHelp,
		Example: `  kgen sim
  kgen sim --dict klipper.dict --listen pty:/tmp/mcu --log commands.txt
  kgen sim --dict klipper.dict --passive --log -
  kgen sim --analog PC0=0.95 --endstop PC1=PA0:-800 --tmc PC4
  kgen sim --listen tcp://:5000 --baud 250000 --loss 0.01 --seed 7`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.dict, "dict", "", "serve the dictionary of this `SOURCE`, not the built-in one")
	f.config = addConfigFlag(cmd)
	flags.StringVar(&f.listen, "listen", defaultListen, "`where` to wait for hosts: "+listen.Forms)
	flags.StringVar(&f.log, "log", "", "append each command that runs to this `FILE`, as text; - is standard output")
	flags.BoolVar(&f.passive, "passive", false, "accept any values in any order: model no pins or steppers, and ignore emergency_stop and reset")
	flags.IntVar(&f.moveQueue, "move-queue", 1024, "how many steps and output changes can wait")
	for _, w := range f.world {
		flags.StringArrayVar(&w.values, w.name, nil, w.usage)
	}
	flags.IntVar(&f.wire.Baud, "baud", 0, "limit the wire to this many bits a second")
	flags.DurationVar(&f.wire.Latency, "latency", 0, "delay each block by this much, each way")
	flags.DurationVar(&f.wire.Jitter, "jitter", 0, "delay each block by up to this much more")
	flags.Float64Var(&f.wire.Loss, "loss", 0, "the `chance`, from 0 to 1, that a block is lost")
	flags.Float64Var(&f.wire.Corruption, "corruption", 0, "the `chance` that a block is damaged")
	flags.Float64Var(&f.wire.Duplication, "duplication", 0, "the `chance` that a block arrives twice")
	flags.Float64Var(&f.wire.Drift, "drift", 0, "run the MCU's clock fast by this many `ppm`; negative is slow")
	flags.DurationVar(&f.wire.Restart, "restart", 0, "restart the MCU at random, about this often")
	flags.Uint64Var(&f.wire.Seed, "seed", 0, "decide every random choice from this number")
	return cmd
}

func (f *simFlags) check() error {
	if f.moveQueue == 0 { // which the simulator would take for its default
		return errors.New("--move-queue 0 leaves no place for a move; make it at least 1")
	}
	for _, w := range f.world {
		if f.passive && len(w.values) > 0 {
			return fmt.Errorf("--%s does nothing with --passive, which models no pins; leave out one of them", w.name)
		}
	}
	return nil
}

func (f *simFlags) run(cmd *cobra.Command) (err error) {
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	if err := f.check(); err != nil {
		return usageError{err}
	}
	cfg := sim.Config{
		Wire: f.wire, MoveQueue: f.moveQueue, Passive: f.passive, History: -1,
	}
	explain := f.log != "" && !f.passive
	cfg.OnShutdown = func(why string) {
		cmd.PrintErrf("%s: shut down: %s\n", cmd.CommandPath(), printable.String(why))
		if explain {
			explain = false
			cmd.PrintErrln("Until that is cleared, most commands are refused and not logged; with --passive, all are accepted.")
		}
	}
	if cmd.Flags().Changed("dict") {
		if cfg.Dictionary, err = sources(cmd).LoadBuild(ctx, f.dict); err != nil {
			return err
		}
	}
	firmware, err := f.config.firmware(cmp.Or(cfg.Dictionary, sim.DefaultDictionary()))
	if err != nil {
		return err
	}
	cfg.Meanings = firmware.ForSimulator()
	log := &commandLog{to: cmd.OutOrStdout(), onError: stop}
	if f.log != "" {
		cfg.Log = log
	}
	board, err := sim.New(cfg)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, board.Close(), log.close()) }()
	for _, w := range f.world {
		if err := w.apply(board); err != nil {
			return err
		}
	}

	listener, err := listen.Open(f.listen)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, listener.Close()) }()
	if err := log.open(f.log); err != nil {
		return err
	}
	if _, err := fmt.Fprintln(cmd.OutOrStdout(), listener.Address()); err != nil {
		return err
	}
	return listener.Serve(ctx, board.Connect)
}

// A commandLog stops the simulator once it cannot be written: a test that reads the
// log would otherwise take the commands that are missing for lost.
type commandLog struct {
	to      io.Writer
	file    *os.File
	onError func()
}

func (l *commandLog) open(name string) (err error) {
	if name == "" || name == "-" {
		return nil
	}
	if l.file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err != nil {
		return fmt.Errorf("--log: %w", err)
	}
	l.to = l.file
	return nil
}

func (l *commandLog) Write(p []byte) (int, error) {
	n, err := l.to.Write(p)
	if err != nil {
		l.onError()
	}
	return n, err
}

func (l *commandLog) close() error {
	if l.file == nil {
		return nil
	}
	return l.file.Close()
}
