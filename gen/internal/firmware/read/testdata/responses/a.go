package a

//kgen:firmware
type F struct {
	n uint8 //kgen:param unit=s // want `n is neither`
}

//kgen:object
type O struct{}

//kgen:command
func (*O) Config() {}

//kgen:response
type State struct{}

//kgen:command
func (*O) Query() State { return State{} }

//kgen:command
func (*F) Query() State { return State{} } // want `has an oid, which this command lacks`

//kgen:response object=P // want `has no object "P"`
type A struct{}

//kgen:response
type B struct {
	Send bool // want `generated code gives B a method Send`
}

//kgen:output "at %u and %u" // want `has 2 values and C has 1 fields`
type C struct{ A uint32 }

//kgen:output "at %u" // want `%u cannot show the field A; write %hi`
type D struct{ A int16 }

//kgen:output "at %d" // want `unknown type`
type E struct{ A int32 }

//kgen:output "same"
type G struct{}

//kgen:output "same"
type H struct{} // want `declared twice`

//kgen:response // want `is an alias`
type I = struct{} // want `marks a struct type`
