// Package stepper drives stepper motors, and homes them against endstops.
//
//	motor, err := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "!PA2", Enable: "!PA3"})
//	endstop, err := stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: "^PC0"})
//	_, err = conn.Config().Apply(ctx)
//
//	at, err := motor.Home(ctx, endstop, -20000, stepper.Profile{Speed: 800, Accel: 8000})
//	motor.SetOrigin(at)
//	err = motor.MoveTo(ctx, 4000, stepper.Profile{Speed: 8000, Accel: 40000})
//	err = motor.Wait(ctx)
//
// Distances and positions are in steps. A move returns once it is queued, and moves run
// one after another. A [Group] moves several motors along straight lines. Moving allocates nothing.
//
// While a motor has steps to take, its MCU expects a keep-alive from the host, and stops
// the motor if none comes. So call [Motor.Wait] before closing the connection.
package stepper
