package firmware_test

import (
	"fmt"
	"log"

	"github.com/kgen-project/kgen/parse/firmware"
)

func ExampleFind() {
	image := []byte(`
:100000000050002078DAAB564ACECFCD4DCC4B29EC
:1000100056B2AA564A4F2D894FCEC94FCE56B2324C
:10002000AAD5512A4B2D2ACECCCF53B2522A33D443
:090030003350AA05006D770F158D
:00000001FF
`)
	dicts, err := firmware.Find(image)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(dicts[0].Version, dicts[0].Messages[0].Format)
	// Output: v1.0 get_clock
}
