//kgen:board pico // want `is for a package with a //kgen:firmware`
package a

//kgen:module
type A struct{}

//kgen:module
type B struct{}

//kgen:object // want `say which module`
type O struct{}

type level uint8 // want `level must be exported`

//kgen:command
func (*A) set(to level) {} // want `set must be exported`
