package a

import (
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/runtime/firmware"
)

//kgen:firmware
type F struct {
	last   firmware.Reason
	driver interface{ Read() error }
}

const errFine firmware.Reason = "Fine"

var errVariable firmware.Reason = "Variable" // want `declare errVariable with const`

var errPlain = errors.New("plain") // want `return a firmware.Reason`

var errKept = errors.New("never returned by a handler")

type own struct{}

func (own) Error() string { return "own" }

//kgen:command
func (f *F) A(m *firmware.MCU, n uint8, text []byte) error {
	switch n {
	case 0:
		return firmware.Reason(text) // want `a reason must be a constant`
	case 1:
		return f.last + "!" // want `a reason must be a constant`
	case 2:
		return fmt.Errorf("n is %d", n) // want `return a firmware.Reason`
	case 3:
		return errPlain
	case 4:
		return own{} // want `return a firmware.Reason`
	case 5:
		_, err := helper()
		return err
	case 6:
		m.Shutdown(errors.New("direct")) // want `a reason must be a constant`
	case 7:
		f.last = errFine + " too"
		return f.last
	case 8:
		return f.driver.Read()
	}
	if inner() == errKept {
		return errFine
	}
	return nil
}

func inner() error { return errKept }

func helper() (n uint8, err error) {
	err = errors.New("deep") // want `return a firmware.Reason`
	return
}

func (*F) OnTimer(*firmware.MCU, *firmware.Timer) error {
	return errors.New("late") // want `return a firmware.Reason`
}

const errRaw firmware.Reason = "\xff" // want `UTF-8`
