//go:build !race

package mcu_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/barepeer"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/wire"
)

func socketPair(t *testing.T) (host, far net.Conn) {
	listener, err := net.Listen("unix", filepath.Join(t.TempDir(), "s"))
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if host, err = net.Dial("unix", listener.Addr().String()); err == nil {
		far, err = listener.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	return host, far
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	for name, pair := range map[string]func(*testing.T) (net.Conn, net.Conn){
		"pipe":   func(*testing.T) (net.Conn, net.Conn) { return net.Pipe() },
		"socket": socketPair,
	} {
		t.Run(name, func(t *testing.T) {
			host, far := pair(t)
			go barepeer.Serve(far)
			checkAllocations(t, host)
		})
	}
}

func TestRecordingAllocatesNothing(t *testing.T) {
	host, far := socketPair(t)
	go barepeer.Serve(far)
	checkAllocations(t, host, mcu.WithRecording(filepath.Join(t.TempDir(), "link.rec")))
}

// checkAllocations counts the allocations of all goroutines.
func checkAllocations(t *testing.T, stream io.ReadWriteCloser, opts ...mcu.DialOption) {
	// Each processor has its own pool of what the Go runtime needs to block a goroutine. With
	// several, one pool keeps running dry while another fills, and that allocates.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	r := connectTo(t, nil, stream, opts...)
	ctx, cancel := context.WithTimeout(r.ctx, time.Minute)
	defer cancel()
	var (
		meta  mcu.Meta
		queue = r.conn.NewQueue(8)
		batch = queue.NewBatch()
		pongs = make(chan struct{}, 1)
	)
	r.subscribed(r.board.OnPong(func(p klipper.Pong, _ mcu.Meta) {
		if string(p.Data) == "tell" {
			pongs <- struct{}{}
		}
	}))
	for name, work := range map[string]func(){
		"send": func() { r.ok(r.board.SendQueueStep(ctx, mark(7458))) },
		"send with an enumeration": func() {
			r.ok(r.board.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true}))
		},
		"send with a buffer": func() {
			var data [40]byte
			r.ok(r.board.SendSPISend(ctx, klipper.SPISend{OID: spiOID(0), Data: data[:]}))
		},
		"scheduled send into a full queue": func() {
			r.ok(r.board.With(mcu.Options{Queue: queue, MinClock: 1, ReqClock: r.conn.Clock().Now()}).SendQueueStep(ctx, mark(1)))
		},
		"dispatched response": func() {
			r.ok(r.board.SendDebugPing(ctx, klipper.DebugPing{Data: []byte("tell")}))
			<-pongs
		},
		"query": func() {
			_, err := r.board.With(mcu.Options{Meta: &meta}).GetUptime(ctx)
			r.ok(err)
		},
		"batch that ends in a query with a buffer": func() {
			var data, buf [20]byte
			client := r.board.With(mcu.Options{Batch: batch})
			r.ok(client.SendDebugNop(ctx))
			pong, err := client.DebugPing(ctx, klipper.DebugPing{Data: data[:]}, buf[:])
			if r.ok(err); len(pong.Data) != len(data) {
				t.Error("wrong answer")
			}
		},
		"flush": func() { r.ok(r.board.SendDebugNop(ctx)); r.ok(r.conn.Flush(ctx)) },
	} {
		// Counting every allocation, not an average that rounds down, also catches
		// one for each block or each wake-up. The runtime has a few of its own while
		// its pools fill, so one clean round in several is the proof.
		const runs = 2000
		least := uint64(runs)
		for round := 0; round < 10 && least > 0; round++ {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			for range runs {
				work()
			}
			runtime.ReadMemStats(&after)
			least = min(least, after.Mallocs-before.Mallocs)
		}
		if least > 0 {
			t.Errorf("%s: %d allocations in %d runs", name, least, runs)
		}
	}
}

func TestARepeatedQueryAllocatesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		host, far := net.Pipe()
		ping, buf := klipper.DebugPing{Data: []byte("lose me")}, make([]byte, 16)
		// Every other pong is lost. The same write has its ack, and may have the answer to a
		// query of the connection's own.
		var pongs atomic.Int32
		var scanner wire.Scanner // out here, because a new one would count as an allocation
		go barepeer.Serve(&tap{ReadWriteCloser: far, write: func(p []byte) (int, error) {
			scanner = wire.Scanner{} // so that offsets count from the start of p
			scanner.Feed(p)
			for block := scanner.Next(); block != nil; block = scanner.Next() {
				if bytes.Contains(block.Content, ping.Data) && pongs.Add(1)%2 == 1 {
					start := int(block.Offset)
					return far.Write(slices.Delete(p, start, start+block.Len))
				}
			}
			return far.Write(p)
		}})
		r := connectTo(t, nil, host)
		var queries int32
		allocations := testing.AllocsPerRun(100, func() {
			queries++
			_, err := r.board.DebugPing(r.ctx, ping, buf)
			r.ok(err)
		})
		if allocations > 0 {
			t.Errorf("%v allocations for each query", allocations)
		}
		if tries := pongs.Load(); tries != 2*queries {
			t.Errorf("%d queries took %d tries, want two each", queries, tries)
		}
	})
}
