package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

const (
	identifyResponseID = 0       // in every firmware
	maxHeld            = 4 << 20 // bytes of capture that wait for the dictionary
	maxEarlyPieces     = 4096
	// A download is tried when it may be whole. Each try inflates all of it, so
	// their number is limited, or a crafted capture would take quadratic time.
	maxFailedTries = 16
)

// recoverDictionary reads r until the MCU's answers to identify make a dictionary.
// The reader that it returns gives all of r again.
func recoverDictionary(r io.Reader) (*parse.Dictionary, io.Reader, error) {
	var (
		held    bytes.Buffer
		scanner wire.Scanner
		d       download
		anyGood bool
	)
	for chunk := make([]byte, chunkSize); held.Len() < maxHeld; {
		n, err := r.Read(chunk[:min(len(chunk), maxHeld-held.Len())])
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, nil, err
		}
		held.Write(chunk[:n])
		all := io.MultiReader(&held, r)
		if scanner.Feed(chunk[:n]); err != nil {
			scanner.End()
			all = &held
		}
		for f := scanner.Next(); f != nil; f = scanner.Next() {
			anyGood = anyGood || f.Err == nil
			if dict := d.add(f.Content); dict != nil {
				return dict, all, nil
			}
		}
		if err != nil || held.Len() == maxHeld {
			// The empty piece that ends a download may be all that is missing.
			if dict := d.try(); dict != nil {
				return dict, all, nil
			}
		}
		if err != nil && !anyGood && held.Len() > 0 {
			return nil, nil, noBlockError(int64(held.Len()))
		} else if err != nil {
			return nil, nil, d.failure()
		}
	}
	return nil, nil, fmt.Errorf("waiting for a dictionary in the capture went %w of 4 MiB; give one with --dict", parse.ErrLimit)
}

// A download puts the pieces of identify responses together. They may repeat,
// overlap and come out of order.
type download struct {
	data    []byte            // the compressed dictionary, up to the first gap
	early   map[uint32][]byte // pieces beyond the gap, by offset
	ended   bool              // a piece was empty, so the gaps are all that is left
	tried   int               // the length of data at the last try
	failed  int               // tries
	lastErr error
}

// add takes the content of a block, and returns the dictionary if that completes it.
func (d *download) add(content []byte) *parse.Dictionary {
	for len(content) > 0 && content[0] == identifyResponseID {
		offset, end := wire.ConsumeInt(content, 1)
		piece, end := wire.ConsumeBytes(content, end)
		if end < 0 {
			break
		}
		content = content[end:]
		if d.place(offset, piece); d.ended && len(d.early) == 0 && len(d.data) != d.tried && d.failed < maxFailedTries {
			if dict := d.try(); dict != nil {
				return dict
			}
		}
	}
	return nil
}

func (d *download) place(offset uint32, piece []byte) {
	switch {
	case offset > parse.MaxSize:
	case len(piece) == 0:
		// A probe may ask for nothing, and a request that was already on its way brings a
		// second empty piece after the download is done.
		d.ended = d.ended || offset > 0 && len(d.data) > 0
	case int(offset) > len(d.data):
		if d.early == nil {
			d.early = map[uint32][]byte{}
		}
		if len(d.early) < maxEarlyPieces && len(piece) > len(d.early[offset]) {
			d.early[offset] = bytes.Clone(piece)
		}
	default:
		known := d.data[offset:]
		if n := min(len(known), len(piece)); !bytes.Equal(known[:n], piece[:n]) {
			*d = download{data: d.data[:offset], failed: d.failed} // of another firmware
		}
		gap := len(d.data)
		d.extend(int(offset), piece)
		for at := gap + 1; at <= len(d.data) && len(d.early) > 0; at++ {
			if next, ok := d.early[uint32(at)]; ok {
				delete(d.early, uint32(at))
				d.extend(at, next)
			}
		}
	}
}

func (d *download) extend(offset int, piece []byte) {
	if have := len(d.data) - offset; have < len(piece) {
		d.data = append(d.data, piece[have:]...)
	}
}

func (d *download) try() *parse.Dictionary {
	dict, err := parse.Parse(d.data)
	if err != nil {
		d.tried, d.lastErr = len(d.data), err
		d.failed++
		return nil
	}
	*d = download{}
	return dict
}

func (d *download) failure() error {
	const fix = "give the dictionary with --dict"
	switch {
	case len(d.data) == 0 && len(d.early) == 0:
		return errors.New("the capture holds no dictionary, which is only in what an MCU answers as a host connects; " + fix)
	case len(d.early) > 0 || !d.ended:
		return fmt.Errorf("the dictionary in the capture is incomplete: the piece at its byte %d is missing; %s", len(d.data), fix)
	default:
		return fmt.Errorf("the dictionary in the capture: %w; or %s", d.lastErr, fix)
	}
}
