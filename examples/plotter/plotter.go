package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
)

const mm = 80 // steps

var (
	slow = stepper.Profile{Speed: 20 * mm, Accel: 500 * mm}
	fast = stepper.Profile{Speed: 50 * mm, Accel: 250 * mm}

	star = [][]int64{
		{20 * mm, 10 * mm}, {40 * mm, 70 * mm}, {60 * mm, 10 * mm}, {8 * mm, 47 * mm}, {72 * mm, 47 * mm}, {20 * mm, 10 * mm},
	}
)

// home makes the place where an axis presses its endstop the position 0.
func home(ctx context.Context, motor *stepper.Motor, endstop *stepper.Endstop) error {
	at, err := motor.Home(ctx, endstop, -200*mm, slow)
	if errors.Is(err, stepper.ErrAlreadyTriggered) {
		if err = motor.Move(ctx, 5*mm, slow); err == nil {
			at, err = motor.Home(ctx, endstop, -10*mm, slow)
		}
	}
	motor.SetOrigin(at)
	return err
}

type plotter struct {
	axes  *stepper.Group
	pen   *output.Digital // is on the paper while it is on
	enter <-chan struct{}
}

// draw goes to the first corner with the pen up, and joins the others to it.
func (p plotter) draw(ctx context.Context, corners [][]int64) error {
	for i, corner := range corners {
		paused, err := p.line(ctx, corner, i > 0)
		for paused && err == nil {
			if err = p.pause(ctx); err == nil {
				paused, err = p.line(ctx, corner, i > 0) // the group is on the line, so this is the rest of it
			}
		}
		if err != nil {
			return err
		}
		fmt.Println("at", corner[0]/mm, corner[1]/mm, "mm")
	}
	return nil
}

// line moves to a corner. It brakes on the way if Enter is pressed or the program is to end.
func (p plotter) line(ctx context.Context, corner []int64, ink bool) (paused bool, err error) {
	if err := p.pen.Set(ctx, ink); err != nil {
		return false, err
	}
	if err := p.axes.MoveTo(ctx, corner, fast); err != nil {
		return false, err
	}
	arrived := make(chan error, 1)
	go func() { arrived <- p.axes.Wait(context.WithoutCancel(ctx)) }()
	select {
	case err := <-arrived:
		return false, err
	case <-p.enter:
	case <-ctx.Done():
	}
	err = p.axes.Brake(context.WithoutCancel(ctx))
	if waited := <-arrived; !errors.Is(waited, stepper.ErrStopped) && err == nil {
		err = waited
	}
	return true, err
}

// pause lifts the pen until Enter is pressed again.
func (p plotter) pause(ctx context.Context) error {
	if err := errors.Join(p.pen.Off(), ctx.Err()); err != nil {
		return err
	}
	fmt.Println("paused; press Enter to go on")
	select {
	case <-p.enter:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
