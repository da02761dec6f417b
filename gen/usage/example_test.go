package usage_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/parse"
)

func Example() {
	const dir = "../../examples/firmware-sdk"
	program, err := usage.Load(context.Background(), usage.Config{Dir: dir})
	if err != nil {
		log.Fatal(err)
	}
	data, err := os.ReadFile(dir + "/firmware/dryer-2.0.dict")
	if err != nil {
		log.Fatal(err)
	}
	firmware, err := parse.Parse(data)
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range program.Check(firmware) {
		fmt.Printf("%s: %s: %s; breaks: %v\n", p.File, p.Name, p.Text, p.Breaks())
	}
	// Output:
	// main.go: set_heater: parameter minutes was added; breaks: true
}
