package stepper

import (
	"fmt"

	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// The ways in which a move fails on a sound connection.
var (
	// ErrStopped is returned by the calls that a Stop, a Brake or a Disable has cancelled. If
	// steps were dropped and there was no such call, the next Wait returns it.
	ErrStopped = safety.Errorf("the motor was stopped")
	// ErrKeepAlive means that the motor was stopped because the host, or the MCU of the
	// endstop, was silent for too long. It may not have reached its target.
	ErrKeepAlive = safety.Errorf("the motor was stopped for want of a keep-alive")
	// ErrRanDry means that a move had an EndSpeed, and no move followed it in time. The motor has
	// slowed down to rest at the end of that move instead, so its position is right.
	ErrRanDry = safety.Errorf("a move was to end at speed, but the next came too late, so the motor came to rest " +
		"at its end: queue moves further ahead, and give the last one no EndSpeed")
	// ErrNoTrigger means that homing went its whole distance.
	ErrNoTrigger = safety.Errorf("the endstop did not trigger")
	// ErrAlreadyTriggered means that homing did not start. Where the switch closes is
	// unknown while it is pressed, and a broken wire often looks the same.
	ErrAlreadyTriggered = safety.Errorf("the endstop is triggered already: back off, or check its wire and its pin")
)

// errAtEndstop is how a motion ends at an endstop. Home turns it into success.
var errAtEndstop = safety.Errorf("the endstop triggered")

var errApplied = safety.Errorf("the motor was stopped, as the configuration was applied again")

var errNoTime = fmt.Errorf("the first step is %w: its time is not set", mcu.ErrTooLate)
