package sim

import (
	"fmt"
	"io"
	"slices"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim/internal/fifo"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A Command is one that the MCU ran.
type Command struct {
	codec.Untyped
	Clock mcu.Instant // when it ran
}

// A record is a Command that holds no pointer, so that keeping it costs no allocation.
type record struct {
	clock   int64
	len     uint8
	encoded [wire.MaxContent]byte
}

// Commands returns the commands that have run, oldest first and as many as
// [Config.History] keeps. One that caused a shutdown has run; those that a shutdown
// refused or swallowed have not.
func (m *MCU) Commands() []Command {
	records := m.records()
	commands := make([]Command, len(records))
	for i := range records {
		r := &records[i]
		commands[i].Clock = mcu.Instant(r.clock)
		_, _ = commands[i].Decode(r.encoded[:r.len], m.binding) // it decoded when it ran
	}
	return commands
}

// Ran returns those of [MCU.Commands] that are a T, a command of any SDK. It fails
// if T does not fit the served dictionary, or cannot hold a value that was sent.
func Ran[T codec.Message, P codec.Decoder[T]](m *MCU) ([]T, error) {
	want, err := resolveCommand[T](m)
	if err != nil {
		return nil, err
	}
	var commands []T
	for _, r := range m.records() {
		if msg, _ := m.binding.Peek(r.encoded[:r.len]); msg == want {
			var cmd T
			if _, err := P(&cmd).Decode(slices.Clone(r.encoded[:r.len]), m.binding); err != nil {
				return nil, err
			}
			commands = append(commands, cmd)
		}
	}
	return commands, nil
}

func (m *MCU) records() []record {
	m.enter()
	defer m.leave()
	return m.history.records.All()
}

func newRecord(ticks int64, encoded []byte) record {
	r := record{clock: ticks, len: uint8(len(encoded))}
	copy(r.encoded[:], encoded)
	return r
}

// history counts the commands that have run, keeps the latest, and logs them.
type history struct {
	count   uint64
	limit   int
	records fifo.Queue[record]

	log     io.Writer
	logErr  error
	logged  record // scratch space, as are the next two
	logCmd  codec.Untyped
	logLine []byte
}

func (h *history) add(r *record, binding *codec.Binding) {
	h.count++
	h.records.PushLatest(*r, h.limit)
	if h.log == nil || h.logErr != nil {
		return
	}
	h.logged = *r
	_, _ = h.logCmd.Decode(h.logged.encoded[:r.len], binding) // it has decoded before
	h.logLine, _ = h.logCmd.AppendText(h.logLine[:0])
	h.logLine = append(h.logLine, '\n')
	if _, err := h.log.Write(h.logLine); err != nil {
		h.logErr = fmt.Errorf("the log of commands is incomplete: %w", err)
	}
}
