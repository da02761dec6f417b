package a

import "github.com/kgen-project/kgen/gen/internal/firmware/read/testdata/library"

//kgen:firmware
type F struct{ library.Counter }
