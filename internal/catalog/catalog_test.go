package catalog

import (
	"slices"
	"strings"
	"testing"
)

// names are the parameters of a message.
type names []string

func (n names) Index(name string) int { return slices.Index(n, name) }

func command(text string) Facts {
	words := strings.Fields(text)
	return Lookup(Command, words[0], names(words[1:]))
}

func TestAnEntryNeedsItsKindAndItsParameters(t *testing.T) {
	f := command("queue_digital_out oid clock on_ticks added")
	if !f.MoveQueue || f.ActsAt != "clock" || f.Param("oid").Object != "digital_out" {
		t.Errorf("with a parameter more: %+v", f)
	}
	if f := command("queue_digital_out oid on_ticks"); f.MoveQueue || f.ActsAt != "" || f.Params != nil {
		t.Errorf("with a parameter less: %+v", f)
	}
	if Lookup(Response, "reset", names{}).InShutdown {
		t.Error("a response got a command's entry")
	}
}

func TestEntriesAddUpWithoutChangingTheTable(t *testing.T) {
	const text = "config_endstop oid pin pull_up"
	for range 2 {
		f := command(text)
		want := Param{Name: "pin", Claims: ClaimsPin, Width: Uint32}
		if f.Creates != "endstop" || f.Param("pin") != want || f.Param("pull_up").Width != Int16 {
			t.Errorf("got %+v", f)
		}
	}
	if got := command("config_stepper oid step_pin dir_pin invert_step").Param("step_pin"); got.Claims != ClaimsPin {
		t.Errorf("got %+v", got)
	}
	if got := command("config_stepper step_pin dir_pin").Param("step_pin"); got.Claims != "" || got.Width != Uint32 {
		t.Errorf("a format that only the widths fit has %+v", got)
	}
}

func TestOnlyANarrowerIntegerIsWidened(t *testing.T) {
	p := command("config_stepper invert_step").Param("invert_step")
	const buffer = Int32 + 1
	for declared, want := range map[Type]Type{Uint8: Int16, Uint16: Uint16, Uint32: Uint32, buffer: buffer} {
		if got := p.Widen(declared); got != want {
			t.Errorf("type %d became %d, want %d", declared, got, want)
		}
	}
}

func TestWhatRunsInAShutdown(t *testing.T) {
	for name, want := range map[string]bool{
		"debug_write8": true, "debug_read16": true, "get_status": true, "config_reset": true, "identify": true,
		"set_digital_out": false, "stepper_get_position": false, "finalize_config": false,
	} {
		if got := command(name).InShutdown; got != want {
			t.Errorf("%s: got %v", name, got)
		}
	}
	for message, role := range roles {
		if message.kind == Command && !command(message.name).InShutdown || RoleOf(message.kind, message.name) != role {
			t.Errorf("%s stops or restarts an MCU, and so must run in a shutdown", message.name)
		}
	}
}

func TestAQueryNeedsItsResponse(t *testing.T) {
	for _, c := range []struct {
		command, responses string
		want               Query
	}{
		{"get_clock", "clock", Query{Response: "clock", Repeatable: true}},
		{"get_clock", "uptime", Query{}},
		{"spi_transfer", "spi_transfer_response", Query{Response: "spi_transfer_response"}},
		{"tmcuart_send", "tmcuart_response", Query{Response: "tmcuart_response", Late: true}},
		{"indx_query_coil_tune", "indx_coil_tune_result", Query{Response: "indx_coil_tune_result", Repeatable: true}},
		{"query_acme_status", "sensor_bulk_status", Query{Response: "sensor_bulk_status", Repeatable: true}},
		{"query_acme_status", "sensor_bulk_status acme_status", Query{Response: "acme_status", Repeatable: true}},
		{"query_acme_status", "clock", Query{}},
		{"query_acme", "sensor_bulk_status", Query{}},
	} {
		has := func(name string) bool { return slices.Contains(strings.Fields(c.responses), name) }
		if got, ok := QueryOf(c.command, names{}, has); got != c.want || ok != (c.want != Query{}) {
			t.Errorf("%s with %s: got %+v, %v", c.command, c.responses, got, ok)
		}
	}
}

func TestKindsThatQueueMoves(t *testing.T) {
	for kind, want := range map[string]bool{
		"digital_out": true, "pwm_out": true, "pca9685": true, "stepper": true, "analog_in": false, "": false,
	} {
		if got := QueuesMoves(kind); got != want {
			t.Errorf("%q: got %v", kind, got)
		}
	}
}

func TestAdviceIgnoresLetterCase(t *testing.T) {
	if got := Advice("adc out of range"); !strings.Contains(got, "min_value") {
		t.Errorf("got %q", got)
	}
	if got := Advice("Parameter out of range"); !strings.Contains(got, "firmware in Go") {
		t.Errorf("got %q", got)
	}
	if got := Advice("Out of filament"); got != "" {
		t.Errorf("got %q for a vendor's reason", got)
	}
	for _, a := range advice {
		for _, reason := range a.reasons {
			if Advice(reason) != a.text {
				t.Errorf("%q is listed twice", reason)
			}
		}
	}
}
