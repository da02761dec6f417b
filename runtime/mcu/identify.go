package mcu

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

const (
	downloadAttempts = 4

	// Only the dictionary tells the size of the MCU's transmit buffer, and after a stall anywhere
	// on the way two requests run at once. So two answers and their acks must fit the smallest buffer.
	smallestTransmitBuffer = 96
	// One answer of largestPiece always fits a block.
	largestPiece = 52
)

// smallPiece returns the most bytes at an offset whose answer and ack take half of the smallest buffer.
func smallPiece(offset int) int {
	const idAndLength = 2
	return smallestTransmitBuffer/2 - 2*wire.MinBlock - idAndLength - intSize(uint32(offset))
}

// errInterrupted means that the MCU restarted during the download, which can
// simply start again.
var errInterrupted = fmt.Errorf("%w during the download of its dictionary", ErrRestarted)

// identify downloads the dictionary.
func identify(ctx context.Context, c *Conn, progress func(int)) (*parse.Dictionary, error) {
	var previous []byte
	for attempt := 1; ; attempt++ {
		d := download{conn: c, progress: progress}
		dict, err := d.run(ctx)
		// Damage that passed the CRC, or a restart into other firmware, does not repeat.
		damaged := d.ended && !errors.Is(err, parse.ErrLimit) && !slices.Equal(d.data, previous)
		if err == nil || attempt == downloadAttempts || !damaged && !errors.Is(err, errInterrupted) {
			return dict, err
		}
		if d.ended {
			previous = d.data
		}
	}
}

// A request is one identify command on its way.
type request struct {
	call         *call
	offset, size int
}

// A download is one attempt to fetch the dictionary. It keeps two requests in flight, and
// falls back to one at a time if the firmware drops or shortens an answer.
type download struct {
	conn     *Conn
	progress func(int)

	data    []byte
	ended   bool      // the MCU has said that there is no more
	pending []request // oldest first

	depth    int  // how many requests to keep in flight
	large    bool // they ask for largestPiece
	misses   int  // answers in a row that did not come
	hadShort bool // a piece was shorter than was asked for
}

func (d *download) run(ctx context.Context) (*parse.Dictionary, error) {
	defer d.end()
	d.depth = 2
	for triedEarly := false; !d.ended; {
		if err := d.step(ctx); err != nil {
			return nil, err
		}
		// The first short piece is nearly always the last, so parsing now usually saves a round trip.
		if d.hadShort && len(d.pending) == 0 && !triedEarly {
			triedEarly = true
			if dict, err := parse.FromMCU(d.data); err == nil {
				return dict, nil
			}
		}
	}
	dict, err := parse.FromMCU(d.data)
	if err != nil {
		return nil, fmt.Errorf("the MCU's dictionary: %w", err)
	}
	return dict, nil
}

// step fills up the requests in flight, and takes the answer to the oldest.
func (d *download) step(ctx context.Context) error {
	for len(d.pending) < d.depth {
		offset := len(d.data)
		if n := len(d.pending); n > 0 {
			offset = d.pending[n-1].offset + d.pending[n-1].size
		}
		size := smallPiece(offset)
		if d.large {
			size = largestPiece
		}
		if err := d.ask(ctx, offset, size); err != nil {
			return err
		}
	}
	r := d.pending[0]
	piece, err := d.nextPiece(ctx)
	switch {
	case errors.Is(err, ErrNoResponse) && d.misses < 3*maxTries:
		d.misses++
		d.depth, d.large = 1, d.misses < 3 // this firmware's buffer may be smaller still
	case err != nil:
		return fmt.Errorf("identify, at byte %d of the dictionary: %w", len(d.data), err)
	case r.offset != len(d.data): // it follows one that was lost or short
	case len(piece) == 0:
		d.ended = true
	case len(d.data)+len(piece) > parse.MaxSize:
		return fmt.Errorf("the MCU's dictionary is %w of 4 MiB", parse.ErrLimit)
	default:
		d.data, d.misses = append(d.data, piece...), 0
		d.progress(len(d.data))
		if len(piece) < r.size {
			d.depth, d.hadShort = 1, true
		}
	}
	return nil
}

// end gives up the requests that are pending.
func (d *download) end() {
	d.conn.mu.Lock()
	defer d.conn.mu.Unlock()
	for _, r := range d.pending {
		d.conn.traffic.calls.end(r.call)
	}
}

// pingYielding asks for an empty piece, which every firmware answers.
func (c *Conn) pingYielding(ctx context.Context) {
	c.mu.Unlock()
	defer c.mu.Lock()
	d := download{conn: c}
	defer d.end()
	if d.ask(ctx, 0, 0) == nil {
		_, _ = d.nextPiece(ctx)
	}
}

// ask queues an identify command.
func (d *download) ask(ctx context.Context, offset, size int) error {
	// Identify has the same ids in all firmware, also where the dictionary does not list it.
	ms := bootstrapMessages()
	m := ms.byID[catalog.IdentifyID]
	var one [1]command
	ms.fill(&one[0], wire.AppendInts(nil, catalog.IdentifyID, uint32(offset), uint32(size)), m, 0, &m.pair, &Options{})

	d.conn.mu.Lock()
	defer d.conn.mu.Unlock()
	k := d.conn.traffic.calls.begin(nil)
	d.pending = append(d.pending, request{k, offset, size})
	return k.startQueryYielding(ctx, d.conn.traffic.own, one[:])
}

// nextPiece waits for the answer to the oldest request.
func (d *download) nextPiece(ctx context.Context) ([]byte, error) {
	c, r := d.conn, d.pending[0]
	d.pending = d.pending[1:]
	c.mu.Lock()
	defer c.mu.Unlock()
	k := r.call
	defer c.traffic.calls.end(k)
	if err := k.awaitAnswerYielding(ctx); err != nil {
		return nil, err
	}
	var answer codec.Untyped
	if _, err := answer.Decode(k.answer[:k.size], bootstrapBinding()); err != nil {
		return nil, err
	}
	// Past the end, Anchor answers with the dictionary's length for the offset.
	offset, piece := answer.Args[0].Int, answer.Args[1].Bytes
	if len(piece) > 0 && offset != uint32(r.offset) {
		return nil, ErrNoResponse
	}
	return slices.Clone(piece), nil
}
