package mcu

import (
	"errors"
	"strconv"

	"github.com/kgen-project/kgen/runtime/codec"
)

// An Object is something that the MCU has been configured with, such as a stepper,
// of any kind. The zero Object is none, and to send it is an error.
//
// An SDK has a type for each kind, which its Add methods return. Those types convert
// to and from Object, and to each other: mcu.Object(stepper), driver.SPI(chip).
type Object struct {
	oidPlusOne uint32
}

// ObjectOf returns the object that has an oid, such as one from [Config.NewOID].
func ObjectOf(oid uint8) Object { return Object{uint32(oid) + 1} }

// OID returns the number by which the firmware knows o. For the zero Object it is
// 255, which no configuration gives out.
func (o Object) OID() uint8 { return uint8(o.oidPlusOne - 1) }

// IsZero reports whether o is no object.
func (o Object) IsZero() bool { return o.oidPlusOne == 0 }

// String returns the oid in decimal, or "none".
func (o Object) String() string {
	if o.IsZero() {
		return "none"
	}
	return strconv.Itoa(int(o.OID()))
}

// AddObject takes a new oid, adds the command that create makes for it to the
// connection's [Config], and returns the object. Generated code calls it.
func (c Client) AddObject(create func(Object) codec.Message) Object {
	if c.conn == nil {
		return Object{}
	}
	return c.conn.Config().addObject(create)
}

// OnObjects is [On] for the responses of these objects; with none given, for all.
// Generated code calls it.
func OnObjects[T codec.Message, P codec.Decoder[T], O ~struct{ oidPlusOne uint32 }](
	c Client, handler func(T, Meta), objects []O,
) (stop func(), err error) {
	oids, err := oidsOf(objects)
	if err != nil {
		return nil, err
	}
	response := new(T)
	return c.on(P(response), deliverer(handler, response), oids)
}

func oidsOf[O ~struct{ oidPlusOne uint32 }](objects []O) ([]uint32, error) {
	oids := make([]uint32, len(objects))
	for i, o := range objects {
		if Object(o).IsZero() {
			return nil, errors.New("cannot subscribe to the zero object: give one that an Add method returned")
		}
		oids[i] = uint32(Object(o).OID())
	}
	return oids, nil
}
