package feature

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestAMissingFeatureIsNamed(t *testing.T) {
	_, conn := devicetest.Simulate(t, sim.Config{})
	if _, err := Bind(conn, "steppers", sdk.ConfigStepper{}, sdk.QueueStep{}); err != nil {
		t.Error(err)
	}
	_, err := Bind(conn, "juggling", sdk.ConfigStepperV010{}, sdk.QueueStep{}, sdk.ADXL345Data{})
	lack, ok := errors.AsType[*device.UnsupportedError](err)
	missing := []string{"config_stepper", "adxl345_data"}
	if !ok || !errors.Is(err, errors.ErrUnsupported) || !slices.Equal(lack.Missing, missing) {
		t.Fatalf("got %#v", err)
	}
	for _, want := range []string{conn.Dictionary().Version, "not support juggling", strings.Join(missing, ", "), "flash firmware that is built with that feature"} {
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%q lacks %q", err, want)
		}
	}
}

func TestANilConnectionIsAnError(t *testing.T) {
	if _, err := Bind(nil, "steppers", sdk.QueueStep{}); err == nil {
		t.Error("no error")
	}
}
