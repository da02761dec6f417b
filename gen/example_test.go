package gen_test

import (
	"fmt"
	"log"
	"maps"
	"slices"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/parse"
)

func Example() {
	dict, err := parse.Parse([]byte(`{"commands": {"get_clock": 5}, "responses": {"clock clock=%u": 6}}`))
	if err != nil {
		log.Fatal(err)
	}
	files, err := gen.Generate([]gen.Source{{Dictionary: dict}}, gen.Options{Package: "sdk"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(slices.Sorted(maps.Keys(files)))
	// Output: [client.gen.go commands.gen.go constants.gen.go index.gen.go responses.gen.go]
}

func ExampleOptions_Names() {
	dict, err := parse.Parse([]byte(`{"commands": {"i2c_read oid=%c": 5}, "responses": {"i2c_read_response oid=%c": 6}}`))
	if err != nil {
		log.Fatal(err)
	}
	names := gen.Options{}.Names(dict)
	for _, m := range dict.Messages {
		fmt.Printf("%+v\n", names[m])
	}
	// Output:
	// {Type:I2CRead Method:SendI2CRead Query:I2CRead}
	// {Type:Identify Method:SendIdentify Query:Identify}
	// {Type:I2CReadResponse Method:OnI2CReadResponse Query:}
	// {Type:IdentifyResponse Method:OnIdentifyResponse Query:}
}

func ExampleParseMeanings() {
	dict, err := parse.Parse([]byte(`{"commands": {"set_heater target=%hu": 5}}`))
	if err != nil {
		log.Fatal(err)
	}
	meanings, err := gen.ParseMeanings("dryer.yaml", []byte("messages: {set_heater: {params: {traget: {scale: 0.1}}}}"))
	if err != nil {
		log.Fatal(err)
	}
	_, err = gen.Generate([]gen.Source{{Dictionary: dict}}, gen.Options{Package: "dryer", Meanings: meanings})
	fmt.Println(err)
	// Output: dryer.yaml:1: set_heater has no parameter "traget"; did you mean "target"?
}
