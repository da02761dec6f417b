package kgenyaml_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/kgen-project/kgen/cmd/kgen/kgenyaml"
	"github.com/kgen-project/kgen/examples/firmware-sdk/dryer"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func ExampleForSimulator() {
	const module = "../../../examples/firmware-sdk/"
	path, dict := module+"kgen.yaml", must(parse.Parse(must(os.ReadFile(module+"firmware/dryer-1.0.dict"))))
	meanings, err := kgenyaml.ForSimulator(path, dict)
	if err != nil {
		log.Fatal(err)
	}
	board, err := sim.New(sim.Config{Dictionary: dict, Meanings: meanings})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = board.Close() }()

	conn := must(mcu.Open(context.Background(), board.Connect()))
	defer conn.Close()
	fmt.Println(must(must(dryer.Bind(conn)).GetClimate(context.Background(), dryer.GetClimate{Chamber: "left"})).Celsius)
	// Output: 0
}
