package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestI2CFailsAsTheChipsDriverDoes(t *testing.T) {
	const own, absent = "i2c_set_bus oid=0 i2c_bus=i2c1 rate=100000 address=9", "i2c_set_bus oid=0 i2c_bus=i2c1 rate=100000 address=8"
	for _, c := range []struct{ chip, bus, transfer, want string }{
		{"stm32f446xx", absent, "write=01 read_len=1", "START_NACK"},
		{"atmega2560", absent, "write=01 read_len=2", `SUCCESS response=b'\xff\xff'`},
		{"lpc1768", absent, "write=01 read_len=0", "SUCCESS"},
		{"sam4e8e", absent, "write=01 read_len=0", "shutdown"},
		{"sam4e8e", own, "write=01020304 read_len=1", "shutdown"},
		{"sam4e8e", strings.Replace(own, "100000", "400001", 1), "write=01 read_len=1", "shutdown"},
		{"samd21g18a", absent, "write=01 read_len=0", "SUCCESS"},
		{"samd21g18a", absent, "write=01 read_len=1", "starting"},
		{"stm32g0b1xx", absent, "write=b'' read_len=0", "SUCCESS"},
		{"stm32g0b1xx", own, "write=01 read_len=53", "BUS_TIMEOUT"},
		{"stm32f446xx", own, "write=01 read_len=53", `\x00\xff\xff'`},
		{"rp2040", "i2c_set_sw_bus oid=0 scl_pin=PA0 sda_pin=PA1 pulse_ticks=32000 address=9", "write=01 read_len=53", "starting"},
	} {
		dict := must(parse.Parse([]byte(strings.Replace(string(sim.DefaultDictionary().JSON), `"kgen-sim"`, `"`+c.chip+`"`, 1))))
		bench(t, sim.Config{Dictionary: dict}, func(t *testing.T, h *host) {
			check(t, h.AttachI2C("", 9, func(_, _ []byte) error { return nil }))
			h.write(h.block("allocate_oids count=1; config_i2c oid=0;" + c.bus + "; i2c_transfer oid=0 " + c.transfer))
			time.Sleep(time.Second)
			if got := h.read(); len(got) == 0 || !strings.Contains(got[0], c.want) {
				t.Errorf("%+v: got %q", c, got)
			}
		})
	}
}
