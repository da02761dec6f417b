package mcu

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// bootstrap is all that a host knows of an MCU before it has its dictionary.
const bootstrap = `{"commands": {"identify offset=%u count=%c": 1},
	"responses": {"identify_response offset=%u data=%.*s": 0}}`

const (
	// The first two requests arrive together, and two answers of this size, with
	// their acks, fit the 96-byte transmit buffer of a UART.
	smallPiece = 36
	// Later requests are paced by the answers. Where they still overflow that buffer,
	// the line is so short that one at a time keeps it busy.
	largestPiece = 52 // it always fits a block

	downloadAttempts = 4
)

// errInterrupted means that the MCU restarted during the download, which can
// simply start again.
var errInterrupted = fmt.Errorf("%w during the download of its dictionary", ErrRestarted)

// identify downloads the dictionary.
func (c *Conn) identify(ctx context.Context, progress func(int)) (*parse.Dictionary, error) {
	var previous []byte
	for attempt := 1; ; attempt++ {
		data, err := c.download(ctx, progress)
		if err == nil {
			var dict *parse.Dictionary
			if dict, err = parse.Parse(data); err == nil {
				return dict, nil
			}
			// Damage that passed the CRC, or a restart into other firmware, does not repeat.
			if errors.Is(err, parse.ErrLimit) || slices.Equal(data, previous) {
				attempt = downloadAttempts
			}
			previous, err = data, fmt.Errorf("the MCU's dictionary: %w", err)
		} else if !errors.Is(err, errInterrupted) {
			return nil, err
		}
		if attempt == downloadAttempts {
			return nil, err
		}
	}
}

// A request is one identify command on its way.
type request struct {
	query        *query
	offset, size int
}

// download keeps two requests in flight, and falls back to one at a time if the
// firmware drops or shortens an answer.
func (c *Conn) download(ctx context.Context, progress func(int)) (data []byte, err error) {
	var pending []request
	defer func() {
		for _, r := range pending {
			c.release(r.query)
		}
	}()
	depth, size, next, misses := 2, smallPiece, 0, 0
	for {
		for len(pending) < depth {
			r, err := c.request(ctx, next, size)
			if err != nil {
				return nil, err
			}
			pending, next = append(pending, r), next+size
		}
		r := pending[0]
		pending = pending[1:]
		piece, err := c.piece(ctx, r)
		switch {
		case errors.Is(err, ErrNoResponse) && misses < 3*maxTries:
			depth, size = 1, largestPiece
			if misses++; misses >= 3 {
				size = smallPiece // in case this firmware's buffer is smaller still
			}
		case err != nil:
			return nil, fmt.Errorf("identify, at byte %d of the dictionary: %w", len(data), err)
		case r.offset != len(data): // it follows one that was lost or short
		case len(piece) == 0:
			return data, nil
		default:
			if data, misses = append(data, piece...), 0; len(data) > parse.MaxSize {
				return nil, fmt.Errorf("the MCU's dictionary is %w of 4 MiB", parse.ErrLimit)
			}
			progress(len(data))
			if len(piece) < r.size {
				depth = 1
			} else if depth > 1 {
				size = largestPiece
			}
		}
		if len(pending) == 0 {
			next = len(data)
		}
	}
}

func (c *Conn) request(ctx context.Context, offset, size int) (request, error) {
	cmd := wire.AppendInt(wire.AppendInt([]byte{1}, uint32(offset)), uint32(size))
	var one [1]command
	fill(&one[0], cmd, runsInShutdown, &Options{})
	c.mu.Lock()
	q := c.newQuery(queryKey{response: 0})
	q.overlaps, q.internal = true, true
	err := c.submit(ctx, c.own, q, one[:])
	c.mu.Unlock()
	if err != nil {
		c.release(q)
	}
	return request{q, offset, size}, err
}

// piece waits for the answer to r.
func (c *Conn) piece(ctx context.Context, r request) ([]byte, error) {
	defer c.release(r.query)
	if err := c.await(ctx, r.query, nil); err != nil {
		return nil, err
	}
	var answer codec.Untyped
	if _, err := answer.Decode(r.query.answer(), bootstrapBinding()); err != nil {
		return nil, err
	}
	// Past the end, Anchor answers with the dictionary's length for the offset.
	offset, piece := answer.Args[0].Int, answer.Args[1].Bytes
	if len(piece) > 0 && offset != uint32(r.offset) {
		return nil, ErrNoResponse
	}
	return slices.Clone(piece), nil
}
