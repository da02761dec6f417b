package codec

import (
	"strings"

	"github.com/kgen-project/kgen/parse"
)

// A Query pairs a command with the response that answers it. Dictionaries do not
// say which that is. If both have an oid, only the same oid answers.
type Query struct {
	Command, Response *Declaration

	// Repeatable means that the command has no side effect, so it may be sent
	// again when its response is lost.
	Repeatable bool
	// Late means that the response comes some time after the command's ack.
	Late bool
}

type pairing struct {
	response         string
	repeatable, late bool
}

var pairings = map[string]pairing{
	"debug_ping":                  {response: "pong", repeatable: true},
	"end_stop_query":              {response: "end_stop_state", repeatable: true},
	"endstop_query_state":         {response: "endstop_state", repeatable: true},
	"get_canbus_id":               {response: "canbus_id", repeatable: true},
	"get_canbus_status":           {response: "canbus_status", repeatable: true},
	"get_clock":                   {response: "clock", repeatable: true},
	"get_config":                  {response: "config", repeatable: true},
	"get_status":                  {response: "status", repeatable: true},
	"get_uptime":                  {response: "uptime", repeatable: true},
	"identify":                    {response: "identify_response", repeatable: true},
	"load_cell_probe_query_state": {response: "load_cell_probe_state", repeatable: true},
	"neopixel_send":               {response: "neopixel_result", repeatable: true},
	"query_ldc1612_home_state":    {response: "ldc1612_home_state", repeatable: true},
	"query_status_ldc1612":        {response: "sensor_bulk_status", repeatable: true},
	"stepper_get_position":        {response: "stepper_position", repeatable: true},
	"trigger_analog_query_state":  {response: "trigger_analog_state", repeatable: true},
	"trsync_trigger":              {response: "trsync_state", repeatable: true},

	"debug_read":            {response: "debug_result"},
	"debug_read8":           {response: "debug_result"},
	"debug_read16":          {response: "debug_result"},
	"i2c_read":              {response: "i2c_read_response"},
	"i2c_transfer":          {response: "i2c_response"},
	"sdio_read_data":        {response: "sdio_read_data_response"},
	"sdio_read_data_buffer": {response: "sdio_read_data_buffer_response"},
	"sdio_send_command":     {response: "sdio_send_command_response"},
	"sdio_write_data":       {response: "sdio_write_data_response"},
	"spi_angle_transfer":    {response: "spi_angle_transfer_response"},
	"spi_transfer":          {response: "spi_transfer_response"},

	"tmcuart_send": {response: "tmcuart_response", late: true},
}

// KnownQuery returns the query that a command of Klipper's makes in dict. It
// returns false if no response is known for it, or dict lacks either message.
func KnownQuery(dict *parse.Dictionary, command string) (Query, bool) {
	p, ok := pairings[command]
	if status, isQuery := strings.CutPrefix(command, "query_"); !ok && isQuery && strings.HasSuffix(status, "_status") {
		// query_CHIP_status: older firmware has a response for each chip.
		p, ok = pairing{response: status, repeatable: true}, true
		if dict.Lookup(Response, status) == nil {
			p.response = "sensor_bulk_status"
		}
	}
	cmd, response := dict.Lookup(Command, command), dict.Lookup(Response, p.response)
	if !ok || cmd == nil || response == nil {
		return Query{}, false
	}
	return Query{Command: Declare(cmd), Response: Declare(response), Repeatable: p.repeatable, Late: p.late}, true
}
