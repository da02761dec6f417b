package devicetest

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// A RacingContext brings about the tightest race of a call with "cancel, and then stop". The call
// finds the context alive, and at that moment the context ends and the stop begins.
type RacingContext struct {
	context.Context
	looks    atomic.Int32
	begin    func()
	stopping sync.WaitGroup
}

// NewRacingContext returns a context that starts stop at the call's look with this number, from 1.
func NewRacingContext(parent context.Context, look int, stop func()) *RacingContext {
	ctx, cancel := context.WithCancel(parent)
	c := &RacingContext{Context: ctx}
	c.looks.Store(int32(look))
	c.begin = sync.OnceFunc(func() {
		cancel()
		c.stopping.Go(stop)
		for range 1000 { // the stop gets as far as it can, but the call may hold its lock
			runtime.Gosched()
		}
	})
	return c
}

// Err returns what was true just before the race began.
func (c *RacingContext) Err() error {
	err := c.Context.Err()
	if c.looks.Add(-1) == 0 {
		c.begin()
	}
	return err
}

// Finish returns when the stop has, which it starts if the call has not.
func (c *RacingContext) Finish() {
	c.begin()
	c.stopping.Wait()
}
