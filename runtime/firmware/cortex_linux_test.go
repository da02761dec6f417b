package firmware_test

import (
	"bytes"
	"debug/elf"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/tinygo"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestRunsOnTheMicrobit(t *testing.T) {
	chip := tinygo.StartMicrobit(t, tinygo.Build(t, "microbit", fixtures+"full"))
	c := plugIn(t, chip.Address, bindFixture("full", "microbit"))
	c.awaitBoot()
	const values = "flag=1 u8=255 i8=127 u16=65535 i16=-32768 u32=4294967295 i32=-2147483648 data=b'~~'"
	c.ask("echo "+values, "echoed "+values)
	moves, _ := fullBlock(c.binding, "axis_move oid=0 interval=7458 count=10 add=331")
	c.ask("allocate_oids count=2; config_axis oid=0; config_digital_out oid=1 pin=P0.2 value=0 default_value=0 max_duration=300000")
	c.ask("finalize_config crc=1")
	c.flood(moves, 100, 1)

	c.ask("update_digital_out oid=1 value=1")
	c.await("shutdown", func(a arrival) bool { return strings.HasSuffix(a.text, "=Missed scheduling of next digital out event") })
	if chip.High(2) {
		t.Error("an output is on after its max_duration")
	}

	c.Responses()
	c.ask("clear_shutdown")
	for _, command := range []string{"hang milliseconds=60000", "crash index=64", "reset"} {
		if c.ask("light pin=P0.3 rests_high=0"); !chip.High(3) {
			t.Fatal("the pin is not on")
		}
		c.post(command)
		if c.awaitBoot(); chip.High(3) {
			t.Errorf("the pin is on after %s", command)
		}
	}

	for range 300 { // a host that goes on talking while the chip boots
		chip.Reset()
		must(c.port.Write(bytes.Repeat([]byte{wire.Sync}, 600)))
		for range 5 {
			chip.High(3) // a question wakes QEMU, which then hands the UART its bytes at once
		}
		c.awaitBoot()
		ping := append([]byte{wire.Sync}, c.block("debug_ping data=b''")...)
		must(c.port.Write(ping))
		again := time.AfterFunc(time.Second, func() { _, _ = c.port.Write(ping) }) // the noise may have filled the buffer
		c.await("pong", func(a arrival) bool { return a.text == "pong data=b''" })
		again.Stop()
	}
}

func TestLinksForThePico(t *testing.T) {
	image := must(elf.Open(tinygo.Build(t, "pico", fixtures+"full")))
	defer func() { _ = image.Close() }() // it was only read
	if image.Machine != elf.EM_ARM || flashSize(image) == 0 {
		t.Errorf("the image is for %v, and has %d bytes", image.Machine, flashSize(image))
	}
}

func flashSize(image *elf.File) (size uint64) {
	for _, s := range image.Sections {
		if s.Flags&elf.SHF_ALLOC != 0 && s.Type != elf.SHT_NOBITS {
			size += s.Size
		}
	}
	return size
}

func TestTheCoreFits8kBOfFlashAnd1kBOfRAM(t *testing.T) {
	// A firmware has no goroutine and frees nothing, and a panic's text would only damage the link.
	path := tinygo.Build(t, "microbit", fixtures+"bare", "-scheduler=none", "-gc=leaking", "-panic=trap")
	image := must(elf.Open(path))
	defer func() { _ = image.Close() }() // it was only read
	symbols := must(image.Symbols())
	heapEnd := symbols[slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == "runtime.heapptr" })].Value

	chip := tinygo.StartMicrobit(t, path)
	c := plugIn(t, chip.Address, bindFixture("bare", "microbit"))
	c.awaitBoot()
	ram := func() uint64 { return uint64(chip.Word(heapEnd)) - image.Section(".data").Addr } // the stack lies below
	atBoot := ram()
	for offset := range 20 {
		c.Send(fmt.Sprint("get_uptime; debug_ping data=01; identify count=40 offset=", 40*offset))
		c.Send("emergency_stop")
		c.Send("allocate_oids count=1; clear_shutdown")
	}
	t.Logf("%d bytes of flash, and %d of RAM", flashSize(image), atBoot)
	if flashSize(image) > 8<<10 || atBoot > 1<<10 || ram() != atBoot {
		t.Errorf("that is too much, or has grown: it now takes %d of RAM", ram())
	}
}
