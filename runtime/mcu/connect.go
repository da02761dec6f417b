package mcu

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/link"
)

// connect learns all that the connection must know of the MCU, before the program has it.
func (c *Conn) connect(ctx context.Context, s settings) error {
	dict, err := identify(ctx, c, s.progress)
	if err != nil {
		return err
	}
	if err := c.adopt(dict); err != nil {
		return err
	}
	if err := c.confirmNode(ctx); err != nil {
		return err
	}
	if err := c.learnShutdownState(ctx); err != nil {
		return err
	}
	w := &watcher{conn: c}
	if err := w.begin(ctx); err != nil {
		return err
	}
	if s.silenceLimit != nil {
		c.mu.Lock()
		c.silenceChosen = true
		c.limitSilenceLocked(*s.silenceLimit)
		c.mu.Unlock()
	}
	go w.run()
	return nil
}

// adopt switches from the bootstrap dictionary to the MCU's own.
func (c *Conn) adopt(dict *parse.Dictionary) error {
	ms := indexMessages(codec.Bind(dict))
	window, _ := dict.Int("RECEIVE_WINDOW")
	firmware := link.Firmware{
		ReceiveWindow:  int(min(max(window, 0), 1<<20)),
		TransmitBuffer: catalog.TransmitBuffer(dict, ms.oldTransmit),
	}
	if chip, _ := dict.Text("MCU"); chip == "linux" {
		firmware.TransmitBuffer = catalog.ProcessTransmitBuffer
	}
	if frequency, _ := dict.Float("CLOCK_FREQ"); frequency >= 1 {
		firmware.Frequency = frequency
	}
	knowsStopWords := false
	if reasons := dict.Enumeration(parse.StaticStrings); reasons != nil {
		_, knowsStopWords = reasons.Value(halt.StopReason)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.port.recorder.identified()
	t := c.traffic
	c.messages, c.clock.nominal, t.refusal = ms, firmware.Frequency, ms.refusal
	t.link.Configure(firmware)
	t.halt.Firmware = halt.Firmware{
		Announces:      ms.withRole(catalog.Shutdown) != nil,
		KnowsStopWords: knowsStopWords,
		AcksFirst:      t.queries.StopLearning(),
	}
	return c.err
}

// confirmNode makes sure that, on a CAN bus, the node that answers is the one that
// was asked for.
func (c *Conn) confirmNode(ctx context.Context) error {
	node, ok := c.port.stream.(interface{ UUID() [6]byte })
	if !ok {
		return nil
	}
	var answer reading
	err := c.ask(ctx, "get_canbus_id", &answer)
	if errors.Is(err, errNoSuchQuery) {
		return nil // too old to say
	}
	if err != nil {
		return err
	}
	got, _ := answer.Arg("canbus_uuid")
	if want := node.UUID(); !bytes.Equal(got.Bytes, want[:]) {
		return fmt.Errorf("the CAN node that answers is %x, not %x: two nodes have one node id; restart both", got.Bytes, want)
	}
	return nil
}

// learnShutdownState asks whether an earlier host left the MCU shut down, and so
// finds the query that tells.
func (c *Conn) learnShutdownState(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range []string{"get_config", catalog.GetStatus} {
		var answer reading
		err := c.askYielding(ctx, name, &answer)
		if cannotAsk(err) {
			continue
		}
		if err != nil {
			return err
		}
		if _, ok := shutdownFlag(&answer.Untyped); ok {
			c.messages.stateQuery, c.traffic.halt.Firmware.Reports = name, true
			return c.learnReasonYielding(ctx)
		}
	}
	return nil
}

// learnReasonYielding asks an MCU that is shut down why. Firmware tells that only as it
// refuses a command, and allocate_oids is one that all firmware has and refuses.
func (c *Conn) learnReasonYielding(ctx context.Context) error {
	known := c.traffic.halt.Known()
	refused, refusal := c.messages.named(parse.Command, "allocate_oids"), c.messages.withRole(catalog.IsShutdown)
	if known == nil || known.Reason != "" || refused == nil || len(refused.Params) != 1 || refusal == nil {
		return nil
	}
	if err := c.askWithYielding(ctx, refused, &pairing{response: refusal, replyParam: -1}, nil); !cannotAsk(err) {
		return err
	}
	return nil
}
