package a

//kgen:firmware
type F struct{}

//kgen:comand // want `did you mean "command"?`
func (*F) A() {}

// kgen:command // want `with no space`
func (*F) B() {}

//kgen:command // want `marks nothing here`

func (*F) C() {
	//kgen:constant // want `directly above a constant`
	const inner = 1
}

//kgen:command // want `marks a method, which this is not`
func D() {}

//kgen:constant // want `marks nothing here`
var E = 1

//kgen:object // want `marks a type`
const G = 1

//kgen:command
//kgen:command repeatable // want `given twice`
func (*F) H() {}

//kgen:object size=2 // want `unknown option "size"`
type I struct{}

//kgen:response
type I struct{} // want `I is declared twice`
