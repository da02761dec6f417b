package mcu_test

import (
	"bytes"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func (r *rig) wantNothingDropped() {
	r.Helper()
	if c := r.sim.Counters(); c.Dropped > 0 {
		r.Errorf("%d responses and acks did not fit the transmit buffer", c.Dropped)
	}
}

// askAtOnce has eight goroutines, each with its own oid, ask n times, and returns how many got no answer.
func askAtOnce(n int, ask func(oid uint8) error) (failed int64) {
	var wg sync.WaitGroup
	var failures atomic.Int64
	for oid := range uint8(8) {
		wg.Go(func() {
			for range n {
				if ask(oid) != nil {
					failures.Add(1)
				}
			}
		})
	}
	wg.Wait()
	return failures.Load()
}

func (r *rig) transfer(oid uint8, size int) error {
	data := bytes.Repeat([]byte{oid}, size)
	got, err := r.board.SPITransfer(r.ctx, klipper.SPITransfer{OID: spiOID(oid), Data: data}, nil)
	if err == nil && !bytes.Equal(got.Response, data) {
		return fmt.Errorf("sent %x, got %x", data, got.Response)
	}
	return err
}

func (r *rig) answerI2C() {
	r.ok(sim.Handle(r.sim, func(m klipper.I2CTransfer) error {
		return r.sim.Send(klipper.I2CResponse{OID: m.OID, I2CBusStatus: "SUCCESS", Response: make([]byte, m.ReadLen)})
	}))
}

// kalico is the simulator's own dictionary, under the name of a firmware with the old transmit rule.
func kalico(t *testing.T) *parse.Dictionary {
	dict, err := parse.Parse(bytes.Replace(sim.DefaultDictionary().JSON, []byte(`"kgen sim"`), []byte(`"Kalico"`), 1))
	if err != nil || dict.App != "Kalico" {
		t.Fatal(dict, err)
	}
	return dict
}

func TestConcurrentQueriesStayWithinTheTransmitBuffer(t *testing.T) {
	loads := map[string]func(r *rig, oid uint8) error{
		"short transfers": func(r *rig, oid uint8) error { return r.transfer(oid, 5) },
		"mixed transfers": func(r *rig, oid uint8) error { return r.transfer(oid, 1+7*int(oid)) },
		"long reads": func(r *rig, oid uint8) error {
			_, err := r.board.I2CTransfer(r.ctx, klipper.I2CTransfer{OID: i2cOID(oid), ReadLen: 32}, nil)
			return err
		},
	}
	for firmware, dict := range map[string]*parse.Dictionary{"today's": nil, "old": kalico(t), "USB": windowless(t)} {
		for name, load := range loads {
			t.Run(firmware+"/"+name, func(t *testing.T) {
				virtual(t, sim.Config{Dictionary: dict, Wire: uart}, func(r *rig) {
					r.echoSPI()
					r.answerI2C()
					before := r.sim.Counters().Dropped
					time.AfterFunc(50*time.Millisecond, func() { r.sim.Stall(15 * time.Millisecond) })
					lost := askAtOnce(100, func(oid uint8) error { return load(r, oid) })
					if dropped := r.sim.Counters().Dropped - before; lost > 0 || dropped > 0 {
						r.Errorf("%d of 800 answers were lost, and %d messages dropped", lost, dropped)
					}
				})
			})
		}
	}
}

func TestCommandsThatNobodyWaitsForStayWithinTheTransmitBuffer(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.answerI2C()
		var answers atomic.Int64
		r.subscribed(r.board.OnI2CResponse(func(klipper.I2CResponse, mcu.Meta) { answers.Add(1) }))
		for n := range uint32(500) {
			r.ok(r.board.SendI2CTransfer(r.ctx, klipper.I2CTransfer{OID: i2cOID(0), ReadLen: n % 50}))
		}
		r.ok(r.conn.Flush(r.ctx))
		elapse(time.Second)
		r.wantNothingDropped()
		if answers.Load() != 500 {
			r.Errorf("%d of 500 answers came", answers.Load())
		}
	})
}

func TestRefusalsStayWithinTheTransmitBuffer(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.sim.Shutdown(tooClose)
		elapse(10 * time.Millisecond)
		for range 500 { // each is shorter than the is_shutdown that it brings
			r.ok(r.board.SendUpdateDigitalOut(r.ctx, klipper.UpdateDigitalOut{OID: outputOID(0)}))
		}
		r.isShutdown(r.conn.Flush(r.ctx), tooClose)
		r.wantNothingDropped()
	})
}

func TestQueriesOverlapWhereTheBufferHasRoom(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.echoSPI()
		start := time.Now()
		lost := askAtOnce(100, func(oid uint8) error { return r.transfer(oid, 5) })
		// An answer and its ack are 18 bytes, so the line itself takes 576 ms.
		if took := time.Since(start); lost > 0 || took > 700*time.Millisecond {
			r.Errorf("800 queries took %v, and %d were lost", took, lost)
		}
	})
}

func TestAnEmergencyStopDoesNotWaitForTheTransmitBuffer(t *testing.T) {
	virtual(t, sim.Config{Wire: sim.Wire{Baud: 250000, Latency: 50 * time.Millisecond}}, func(r *rig) {
		for range 3 {
			r.ok(r.board.SendDebugPing(r.ctx, klipper.DebugPing{Data: make([]byte, 55)}))
		}
		r.ok(r.board.SendEmergencyStop(r.ctx))
		elapse(60 * time.Millisecond)
		if _, down := r.sim.ShutdownReason(); !down {
			r.Error("the stop waited for an answer")
		}
		r.ok(errors.Join(r.board.SendClearShutdown(r.ctx), r.conn.Flush(r.ctx)))
		r.wantNothingDropped()
	})
}

func TestTheDownloadStaysWithinTheTransmitBuffer(t *testing.T) {
	for _, baud := range []int{115200, 250000, 1000000} {
		for latency := time.Duration(0); latency < 3*time.Millisecond; latency += 50 * time.Microsecond {
			virtual(t, sim.Config{Wire: sim.Wire{Baud: baud, Latency: latency}}, func(r *rig) {
				if c := r.sim.Counters(); c.Dropped > 0 {
					r.Errorf("at %d baud and %v: %+v", baud, latency, c)
				}
			})
		}
	}
}

func TestRefusalsBeforeAHeldClearStayWithinTheTransmitBuffer(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.sim.Shutdown(tooClose)
		elapse(10 * time.Millisecond)
		r.ok(r.board.With(mcu.Options{Queue: r.conn.NewQueue(0), MinClock: r.in(time.Second)}).SendClearShutdown(r.ctx))
		for range 500 {
			r.ok(r.board.SendUpdateDigitalOut(r.ctx, klipper.UpdateDigitalOut{OID: outputOID(0)}))
		}
		_ = r.conn.Flush(r.ctx)
		if c := r.sim.Counters(); c.Dropped > 0 {
			r.Errorf("%+v", c)
		}
	})
}
