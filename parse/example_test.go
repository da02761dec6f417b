package parse_test

import (
	"fmt"
	"log"

	"github.com/kgen-project/kgen/parse"
)

func Example() {
	dict, err := parse.Parse([]byte(`{
		"commands": {"set_digital_out pin=%u value=%c": 13},
		"enumerations": {"pin": {"PB0": [16, 16]}},
		"config": {"CLOCK_FREQ": 180000000}}`))
	if err != nil {
		log.Fatal(err)
	}
	command := dict.Lookup(parse.Command, "set_digital_out")
	fmt.Println(command.ID)
	fmt.Println(command.Params[0].Enum.Value("PB3"))
	fmt.Println(dict.Int("CLOCK_FREQ"))
	// Output:
	// 13
	// 19 true
	// 180000000 true
}
