package klipper

import (
	"slices"
	"strings"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim/internal/chips"
)

// BulkSensorNames returns each NAME for which the firmware streams samples: it has
// query_NAME with rest_ticks, and a query for the stream's status.
func BulkSensorNames(dict *parse.Dictionary) (names []string) {
	for _, msg := range dict.Messages {
		name, ok := strings.CutPrefix(msg.Name, "query_")
		if !ok || msg.Kind != parse.Command || msg.Index("rest_ticks") < 0 {
			continue
		}
		if slices.ContainsFunc(bulkStatusQueries(name), func(b behaviour) bool { return b.find(dict) != nil }) {
			names = append(names, name)
		}
	}
	return names
}

func bulkSensors(name string) peripheral {
	config := func(m *Model, c command) error { return configBulk(m, c, name) }
	return peripheral{
		configs:  []behaviour{{"config_" + name + " oid", config}, {"config_" + name + "_with_intb oid", config}},
		commands: append(bulkStatusQueries(name), behaviour{"query_" + name + " oid rest_ticks", on((*bulk).query)}),
	}
}

func bulkStatusQueries(name string) []behaviour {
	status := on(func(b *bulk, _ command) error {
		b.reportStatus()
		return nil
	})
	return []behaviour{{"query_" + name + "_status oid", status}, {"query_status_" + name + " oid", status}}
}

// MaxBulkBytes is how many bytes of samples a message holds.
const MaxBulkBytes = 51

const nearlyFull = chips.FIFOSize - 1

// A bulk empties a chip's FIFO at intervals, and sends the samples in numbered messages.
type bulk struct {
	m    *Model
	oid  uint8
	name string
	spi  *spiDevice // or nil

	dataResponse, statusResponse string

	period    uint32
	timer     timer
	samples   []byte // not sent yet
	sequence  uint16
	overflows uint16
}

func configBulk(m *Model, c command, name string) (err error) {
	b := &bulk{m: m, oid: c.oid(), name: name, dataResponse: "sensor_bulk_data", statusResponse: "sensor_bulk_status"}
	if m.dict.Lookup(parse.Response, name+"_data") != nil {
		b.dataResponse, b.statusResponse = name+"_data", name+"_status"
	}
	if c.has("spi_oid") {
		if b.spi, err = lookup[*spiDevice](m, c.byte("spi_oid")); err != nil {
			return err
		}
	}
	return m.assign(c, b)
}

// chip returns what a test has attached for this sensor, or nil.
func (b *bulk) chip() chips.Source {
	if b.name == "adxl345" && b.spi != nil && b.spi.hasBus && b.m.World.Accelerometers[b.spi.cs] != nil {
		return b.m.World.Accelerometers[b.spi.cs]
	}
	if s := b.m.World.Sensors[b.name]; s != nil {
		return s
	}
	return nil
}

func (b *bulk) query(c command) error {
	scheduled := c.has("clock")
	b.halt()
	b.period = c.int("rest_ticks")
	if b.period == 0 {
		b.stop(scheduled)
		return nil
	}
	b.samples, b.sequence, b.overflows = b.samples[:0], 0, 0
	if !scheduled {
		return b.start(false)
	}
	b.timer.fire = func() error { return b.start(true) }
	return b.m.scheduleForHost(&b.timer, c.int("clock"))
}

func (b *bulk) start(scheduled bool) error {
	if chip := b.chip(); chip != nil {
		chip.Started(scheduled)
	}
	b.timer.at, b.timer.fire = b.m.ticks(), b.poll
	return b.m.repeat(&b.timer, b.period)
}

// stop ends the stream. Firmware that schedules streams also sends what is left.
func (b *bulk) stop(scheduled bool) {
	chip := b.chip()
	if chip != nil {
		chip.Stopped(scheduled)
	}
	if !scheduled {
		return
	}
	if chip != nil && chip.Waiting() > 0 {
		b.drain(chip)
	}
	if len(b.samples) > 0 {
		b.reportSamples()
	}
	b.reportStatus()
}

func (b *bulk) poll() error {
	m := b.m
	if busy := m.board.StalledUntil(); busy > m.Clock.Now() { // the main loop reads the chip, not the timer
		m.schedule(&b.timer, m.Clock.TicksAt(busy)+1)
		return nil
	}
	if chip := b.chip(); chip != nil {
		b.drain(chip)
	}
	return m.repeat(&b.timer, b.period)
}

// drain reads the chip once, and again for as long as it has more.
func (b *bulk) drain(chip chips.Source) {
	for left := max(chip.Waiting(), 1); left > 0; left-- {
		if left >= nearlyFull {
			b.overflows++
		}
		b.samples = chip.AppendSample(b.samples)
		if len(b.samples)+chip.SampleSize() > MaxBulkBytes {
			b.reportSamples()
		}
	}
}

func (b *bulk) reportSamples() {
	b.m.respond(b.dataResponse, num("oid", uint32(b.oid)), num("sequence", uint32(b.sequence)), data("data", b.samples))
	b.samples = b.samples[:0]
	b.sequence++
}

func (b *bulk) reportStatus() {
	var inChip, size int
	if chip := b.chip(); chip != nil {
		inChip, size = chip.Waiting(), chip.SampleSize()
	}
	buffered := len(b.samples)
	switch b.statusResponse {
	case "sensor_bulk_status":
		buffered += inChip * size
	case "mpu9250_status": // the other chips' own responses count samples
		inChip *= size
	}
	b.m.respond(b.statusResponse, num("oid", uint32(b.oid)), num("clock", uint32(b.m.ticks())),
		num("next_sequence", uint32(b.sequence)), num("buffered", uint32(buffered)), num("fifo", uint32(inChip)),
		num("possible_overflows", uint32(b.overflows)), num("limit_count", uint32(b.overflows)))
}

func (b *bulk) halt() { b.m.cancel(&b.timer) }
