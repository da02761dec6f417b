package mcu

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A Config collects the set-up of an MCU, which firmware takes once after each
// reset. Every SDK and driver on a connection adds to the same one, in an order
// that is the same in each run; then the program calls [Config.Apply].
//
// A command that cannot be added does not stop the others: Apply reports them all,
// and sends nothing. A Config is safe for concurrent use.
type Config struct {
	conn *Conn

	mu                    sync.Mutex
	oids                  int
	setup, restart, every []codec.Untyped
	errs                  []error
}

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
func (e *ConfigMismatchError) Error() string {
	return fmt.Sprintf("the MCU has another configuration (CRC %d, not %d): "+
		"send reset, or emergency_stop and then config_reset, and connect again", e.MCU, e.Host)
}

// Config returns the connection's configuration.
func (c *Conn) Config() *Config { return &c.config }

// NewOID returns the next object id. There are 255; Apply fails if more were taken.
func (c *Config) NewOID() uint8 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.oids++
	return uint8(min(c.oids-1, math.MaxUint8))
}

// Add adds commands for an MCU that is not configured: config_*, and others such
// as spi_set_bus. With the number of oids, they make the CRC.
func (c *Config) Add(commands ...codec.Message) { c.add(&c.setup, commands) }

// AddRestart adds commands for an MCU that already has this configuration, such
// as those that put its outputs back to their start values.
func (c *Config) AddRestart(commands ...codec.Message) { c.add(&c.restart, commands) }

// AddInit adds commands that follow in either case, such as those that start sensors.
func (c *Config) AddInit(commands ...codec.Message) { c.add(&c.every, commands) }

func (c *Config) add(list *[]codec.Untyped, commands []codec.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range commands {
		if u, err := c.normalize(m); err != nil {
			c.errs = append(c.errs, err)
		} else {
			*list = append(*list, u)
		}
	}
}

// normalize returns m as the MCU will see it, so that the CRC does not depend on
// which SDK, or which alias of a pin, it was written with.
func (c *Config) normalize(m codec.Message) (codec.Untyped, error) {
	var u codec.Untyped
	encoded, err := encode(m, c.conn.binding)
	if err != nil {
		return u, err
	}
	info, _, err := c.conn.checkCommand(encoded)
	if err != nil {
		return u, err
	}
	if info.Name == "allocate_oids" || info.Name == "finalize_config" || info.role == emergencyStop {
		return u, fmt.Errorf("%s cannot be added to a configuration; Apply sends allocate_oids and finalize_config itself", info.Name)
	}
	_, err = u.Decode(encoded, c.conn.binding)
	return u, err
}

// Apply configures the MCU, unless it has this configuration already. If it has
// another, the error is a [*ConfigMismatchError]; if it is shut down or rejects a
// command, a [*ShutdownError].
func (c *Config) Apply(ctx context.Context) (ConfigResult, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.validate(); err != nil {
		return ConfigResult{}, err
	}
	b := c.conn.binding
	allocate, err := b.Parse(fmt.Sprintf("allocate_oids count=%d", c.oids))
	if err != nil {
		return ConfigResult{}, fmt.Errorf("this firmware cannot be configured: %w", err)
	}
	setup := append([]codec.Untyped{allocate}, c.setup...)
	crc := checksum(setup)
	finalize, err := b.Parse(fmt.Sprintf("finalize_config crc=%d", crc))
	if err != nil {
		return ConfigResult{}, fmt.Errorf("this firmware cannot be configured: %w", err)
	}

	before, err := c.exchange(ctx, nil)
	if err != nil {
		return ConfigResult{}, err
	}
	commands := slices.Concat(c.restart, c.every)
	if before.Fresh {
		commands = slices.Concat(setup, []codec.Untyped{finalize}, c.every)
	} else if before.CRC != crc {
		return ConfigResult{}, &ConfigMismatchError{MCU: before.CRC, Host: crc}
	}
	after, err := c.exchange(ctx, commands)
	if err != nil {
		return ConfigResult{}, err
	}
	if after.Fresh || after.CRC != crc {
		return ConfigResult{}, errors.New("the MCU did not keep the configuration that was sent")
	}
	after.Fresh = before.Fresh
	return after, nil
}

func (c *Config) validate() error {
	errs := slices.Clone(c.errs)
	if c.oids > math.MaxUint8 {
		errs = append(errs, fmt.Errorf("%d oids were taken, and firmware has 255", c.oids))
	}
	for _, u := range slices.Concat(c.setup, c.restart, c.every) {
		for i, p := range u.Message.Params {
			if (p.Name == "oid" || strings.HasSuffix(p.Name, "_oid")) && int64(u.Args[i].Int) >= int64(c.oids) {
				errs = append(errs, fmt.Errorf("%v: its %s did not come from NewOID, which has given %d", u, p.Name, c.oids))
			}
		}
	}
	return errors.Join(errs...)
}

// checksum covers the text of the commands, and so no id or enumeration value.
func checksum(commands []codec.Untyped) uint32 {
	lines := make([]string, len(commands))
	for i, u := range commands {
		lines[i] = u.String()
	}
	return crc32.ChecksumIEEE([]byte(strings.Join(lines, "\n")))
}

// exchange sends commands and get_config as one batch. Fresh in its result means
// that the MCU is not configured.
func (c *Config) exchange(ctx context.Context, commands []codec.Untyped) (ConfigResult, error) {
	getConfig := c.conn.Dictionary().Lookup(parse.Command, "get_config")
	if getConfig == nil {
		return ConfigResult{}, errors.New("this firmware cannot be configured: it has no get_config")
	}
	client := c.conn.With(Options{Batch: c.conn.NewBatch()})
	for _, u := range commands {
		if err := client.Send(ctx, u); err != nil {
			return ConfigResult{}, err
		}
	}
	answer, err := client.Query(ctx, codec.Untyped{Message: getConfig})
	if errors.Is(err, ErrNoResponse) && len(commands) > 0 {
		return c.exchange(ctx, nil)
	}
	if err != nil {
		return ConfigResult{}, err
	}
	if err := c.conn.ShutdownErr(); err != nil {
		return ConfigResult{}, err
	}
	configured, ok := answer.Arg("is_config")
	crc, hasCRC := answer.Arg("crc")
	if !ok || !hasCRC {
		return ConfigResult{}, fmt.Errorf("this firmware cannot be configured: %q lacks is_config or crc", answer.Message.Format)
	}
	moves, _ := answer.Arg("move_count")
	return ConfigResult{Fresh: configured.Int == 0, CRC: crc.Int, MoveCount: int(moves.Int)}, nil
}
