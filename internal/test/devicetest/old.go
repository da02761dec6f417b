package devicetest

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

// oldCommands and oldResponses have what Klipper v0.10 has in place of the message with each name.
var (
	oldCommands = map[string]string{
		"config_spi":     "config_spi oid=%c pin=%u",
		"spi_set_sw_bus": "spi_set_software_bus oid=%c miso_pin=%u mosi_pin=%u sclk_pin=%u mode=%u rate=%u",
		"config_i2c":     "config_i2c oid=%c i2c_bus=%u rate=%u address=%u",
		"i2c_transfer":   "i2c_read oid=%c reg=%*s read_len=%u",
		"i2c_set_bus":    "i2c_write oid=%c data=%*s",
		"query_adxl345":  "query_adxl345 oid=%c clock=%u rest_ticks=%u",
		"query_analog_in": "query_analog_in oid=%c clock=%u sample_ticks=%u sample_count=%c rest_ticks=%u " +
			"min_value=%hu max_value=%hu range_check_count=%c",
	}
	oldResponses = map[string]string{
		"analog_in_state":  "analog_in_state oid=%c next_clock=%u value=%hu",
		"i2c_response":     "i2c_read_response oid=%c response=%*s",
		"sensor_bulk_data": "adxl345_data oid=%c sequence=%hu data=%*s",
		"sensor_bulk_status": "adxl345_status oid=%c clock=%u query_ticks=%u next_sequence=%hu " +
			"buffered=%c fifo=%c limit_count=%hu",
	}
)

// OldDictionary returns the simulator's board, with the formats that Klipper v0.10 has for its
// inputs, buses and accelerometer.
func OldDictionary() *parse.Dictionary {
	var dict map[string]any
	if err := json.Unmarshal(sim.DefaultDictionary().JSON, &dict); err != nil {
		panic(err)
	}
	for section, replacements := range map[string]map[string]string{"commands": oldCommands, "responses": oldResponses} {
		messages := map[string]any{}
		for format, id := range dict[section].(map[string]any) {
			name, _, _ := strings.Cut(format, " ")
			if old, ok := replacements[name]; ok {
				format = old
			}
			messages[format] = id
		}
		dict[section] = messages
	}
	return Must(parse.Parse(Must(json.Marshal(dict))))
}

// ChipDictionary returns the simulator's board as firmware for another chip would describe it. Its bus
// i2c1 is on PB6 and PB7. Each pair of edits replaces a text of its JSON with another.
func ChipDictionary(chip string, edits ...string) *parse.Dictionary {
	var text bytes.Buffer
	if err := json.Compact(&text, sim.DefaultDictionary().JSON); err != nil {
		panic(err)
	}
	const commands, enumerations, reasons = `"commands":{`, `"enumerations":{`, `"static_string_id":{`
	edits = append(edits, reasons, reasons+`"I2C START NACK":90,"I2C Timeout":91,`)
	if strings.HasPrefix(chip, "samd") {
		edits = append(edits, `"kgen-sim"`, `"`+chip+`"`,
			commands, commands+`"set_sercom_pin bus=%u sercom_pin_type=%u pin=%u":95,`,
			enumerations, enumerations+`"bus":{"sercom0":[0,8]},"sercom_pin_type":{"tx":0,"rx":1,"clk":2},`,
			`"spi_bus":{`, `"other":{`, `"i2c_bus":{`, `"another":{`)
	} else {
		edits = append(edits, `"kgen-sim"`, `"`+chip+`","BUS_PINS_i2c1":"PB6,PB7"`)
	}
	return Must(parse.Parse([]byte(strings.NewReplacer(edits...).Replace(text.String()))))
}
