package firmware_test

import (
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/transport"
	"github.com/kgen-project/kgen/runtime/wire"
)

const fixtures = "internal/test/fixture/cmd/"

// A cable is a host's line to an emulated chip, in real time. It never retransmits.
type cable struct {
	testing.TB
	talker
	port    io.ReadWriteCloser
	arrived chan arrival
	unread  []string
	forget  atomic.Bool // the reader is to drop any half of a block that it holds
}

type arrival struct {
	seq  uint8
	text string
}

func plugIn(tb testing.TB, address string, binding *codec.Binding) *cable {
	c := &cable{TB: tb, talker: talker{binding: binding}, port: must(transport.Open(tb.Context(), address)), arrived: make(chan arrival, 1<<16)}
	tb.Cleanup(func() { c.port.Close() })
	go func() {
		var scanner wire.Scanner
		for buf := make([]byte, 4096); ; {
			n, err := c.port.Read(buf)
			if err != nil {
				return
			}
			if c.forget.Swap(false) {
				scanner = wire.Scanner{}
			}
			scanner.Feed(buf[:n])
			for f := scanner.Next(); f != nil; f = scanner.Next() {
				c.arrived <- arrival{f.Seq, vectors.Text(binding, f)}
			}
		}
	}()
	return c
}

// await collects what arrives, until that is what the test waits for.
func (c *cable) await(what string, is func(arrival) bool) {
	c.Helper()
	giveUp := time.NewTimer(10 * time.Second)
	defer giveUp.Stop()
	for {
		select {
		case a := <-c.arrived:
			if c.keep(a); is(a) {
				return
			}
		case <-giveUp.C:
			c.Fatalf("no %s came, after %.200q", what, c.unread)
		}
	}
}

func (c *cable) keep(a arrival) {
	if a.text != "ack" && !strings.HasPrefix(a.text, "stats ") {
		c.unread = append(c.unread, a.text)
	}
}

// awaitBoot waits for the firmware to start, and forgets all from before.
func (c *cable) awaitBoot() {
	c.Helper()
	c.await("starting", func(a arrival) bool { return a.text == "starting" })
	c.seq, c.unread = 0, nil
}

// post sends a block, and does not wait.
func (c *cable) post(commands string) { must(c.port.Write(c.block(commands))) }

// Send returns when the block has run.
func (c *cable) Send(commands string) {
	c.Helper()
	c.post(commands)
	c.await("answer to "+commands, func(a arrival) bool {
		return a.seq == c.seq&wire.SeqMask && (a.text == "ack" || strings.HasPrefix(a.text, "shutdown "))
	})
}

func (c *cable) Responses() (texts []string) {
	for len(c.arrived) > 0 {
		c.keep(<-c.arrived)
	}
	texts, c.unread = c.unread, nil
	return texts
}

func (c *cable) ask(commands string, want ...string) {
	c.Helper()
	c.Send(commands)
	if got := c.Responses(); !slices.Equal(got, want) {
		c.Fatalf("%s: the MCU sent %q, want %q", commands, got, want)
	}
}

// flood sends a block again and again, with as many on their way as the window holds. With a
// step of 1 they are in order. With 0 they are repeats, which are checked but not run.
func (c *cable) flood(commands string, blocks int, step uint8) {
	c.Helper()
	content := vectors.Encode(c.binding, commands)
	window, _ := c.binding.Dictionary().Int("RECEIVE_WINDOW")
	ahead, acked := min(int(window)/(len(content)+wire.MinBlock), 12), c.seq
	for i := range blocks + ahead {
		if i >= ahead {
			acked += step
			c.await("ack", func(a arrival) bool { return a.text == "ack" && a.seq == acked&wire.SeqMask })
		}
		if i < blocks {
			must(c.port.Write(wire.AppendBlock(nil, c.seq+step-1, content)))
			c.seq += step
		}
	}
}

// fullBlock repeats a command as often as a block holds it.
func fullBlock(binding *codec.Binding, command string) (commands string, count int) {
	count = wire.MaxContent / len(vectors.Encode(binding, command))
	return strings.Repeat(";"+command, count)[1:], count
}
