package a

//kgen:firmware
//kgen:board picco // want `did you mean "pico"?`
//kgen:board ./missing // want `//kgen:board: `
//kgen:board ../library // want `is no board`
type F struct{}
