// Package mistake has the line of the README that does not compile.
package mistake

import (
	"context"

	"github.com/kgen-project/kgen/generated/klipper/v2"
)

func heat(ctx context.Context, board klipper.Client) error {
	motor := board.AddStepper(klipper.ConfigStepper{StepPin: "PA1", DirPin: "PA2"})
	return board.SendUpdateDigitalOut(ctx, klipper.UpdateDigitalOut{OID: motor, Value: true})
}
