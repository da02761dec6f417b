package mcu

import (
	"context"
	"errors"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/setup"
)

// A Config collects the set-up of an MCU, which firmware takes once after each
// reset. Every SDK and driver on a connection adds to the same one, in an order
// that is the same in each run; then the program calls [Config.Apply].
//
// A command that cannot be added does not stop the others: Apply reports them all,
// and sends nothing. It also reports each pin of an object from an SDK's Add method
// that has another use, or that the firmware reserves; see [Config.SharePins].
// A Config is safe for concurrent use.
type Config struct{ setup *setup.Setup }

// A ConfigResult is what [Config.Apply] found.
type ConfigResult struct {
	// Fresh is true if the MCU was configured now, and false if it already had
	// this very configuration.
	Fresh bool
	CRC   uint32
	// MoveCount is the size of the MCU's move queue, which all steppers and
	// scheduled outputs share.
	MoveCount int
}

// A ConfigMismatchError says that the MCU already has another configuration.
// Nothing was sent.
type ConfigMismatchError struct {
	MCU, Host uint32 // the CRCs
}

// Error says how to go on.
func (e *ConfigMismatchError) Error() string { return (*setup.Mismatch)(e).Error() }

// Config returns the connection's configuration.
func (c *Conn) Config() *Config { return &c.config }

// NewOID returns the next object id. There are 255; Apply fails if more were taken.
func (c *Config) NewOID() uint8 { return c.setup.NewOID() }

// Add adds commands for an MCU that is not configured: config_*, and others such
// as spi_set_bus. With the number of oids, they make the CRC.
func (c *Config) Add(commands ...codec.Message) { c.setup.Add(commands...) }

// AddRestart adds commands for an MCU that already has this configuration, such
// as those that put its outputs back to their start values.
func (c *Config) AddRestart(commands ...codec.Message) { c.setup.AddRestart(commands...) }

// AddInit adds commands that follow in either case. For one that has a clock, use
// [Config.AddInitFunc].
func (c *Config) AddInit(commands ...codec.Message) { c.setup.AddInit(commands...) }

// AddInitFunc is [Config.AddInit] for a command that has a clock, such as one that starts
// a sensor. Apply calls build when all before it has run, with an instant for which the
// command arrives in good time, however slow the link or long the configuration.
//
// AddInitFunc also calls build once itself, to check the command, and sends nothing of that.
func (c *Config) AddInitFunc(build func(start Instant) codec.Message) {
	c.setup.AddInitFunc(func(start uint64) codec.Message {
		if build == nil {
			return nil // Apply reports that
		}
		return build(Instant(start))
	})
}

// SharePins says that these pins are meant to have several uses, or to be used though the
// firmware or a bus reserves them. It holds for every name that a pin has. Firmware that
// does not name its pins takes their numbers, in decimal.
func (c *Config) SharePins(pins ...string) { c.setup.SharePins(pins...) }

// Apply configures the MCU, unless it has this configuration already. In that case it returns
// once every device is in its safe state, and every restart command has taken effect. If the MCU
// has another configuration, the error is a [*ConfigMismatchError]; if it is shut down or rejects a
// command, a [*ShutdownError].
func (c *Config) Apply(ctx context.Context) (ConfigResult, error) {
	result, err := c.setup.Apply(ctx)
	if mismatch, ok := errors.AsType[*setup.Mismatch](err); ok {
		err = (*ConfigMismatchError)(mismatch)
	}
	return ConfigResult(result), err
}

// Applied reports whether [Config.Apply] has set up an object on the MCU, and no shutdown has
// been cleared since. A shutdown stops what the start-up commands began, so apply again after one.
func (c *Config) Applied(o Object) bool { return !o.IsZero() && c.setup.Started(o.OID()) }

// addObject is what every Add method of an SDK comes to.
func (c *Config) addObject(create func(Object) codec.Message) Object {
	object := ObjectOf(c.NewOID())
	c.setup.AddObject(object.OID(), create(object))
	return object
}
