package recording

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"time"
)

// A CutError says that a recording cannot be read to its end. All records before the cut are sound.
type CutError struct {
	Offset int64         // of the first byte that is not part of a sound record
	Time   time.Duration // of the last sound record
	cause  string
}

func (e *CutError) Error() string {
	return fmt.Sprintf("the recording is cut off at byte %d, after %.3f s: %s", e.Offset, e.Time.Seconds(), e.cause)
}

// The causes of a cut.
const (
	unfinished = "it is still being written, its writer was killed, or this is a part of the file"
	zeros      = "zeros follow, as after a power cut"
	joined     = "another recording follows, and is not read; decode each file on its own"
	damaged    = "the next record is damaged, and what follows it is not read"
)

// A Reader reads a recording in constant memory. It never waits for more input than the record at
// hand, so it can follow a pipe.
type Reader struct {
	in     *bufio.Reader
	start  time.Time
	offset int64 // of the next record
	check  uint32
	last   time.Duration
	whole  bool // the last record was an end
}

// NewReader reads the header of a recording.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReaderSize(in, 2*(MaxData+overhead))}
	header, err := r.in.Peek(headerSize)
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, err
	case !Is(header):
		return nil, errors.New("this is not a recording; kgen tap --record makes one")
	case !strings.HasPrefix(Magic, string(header[:min(len(header), len(Magic))])):
		return nil, errors.New("the recording was copied or saved as text, which has changed its bytes; copy the file again, as binary")
	case len(header) > len(Magic) && header[len(Magic)] > version:
		return nil, fmt.Errorf("the recording has version %d, and this kgen reads up to version %d; use a newer kgen",
			header[len(Magic)], version)
	case err != nil:
		return nil, errors.New("the recording is cut off inside its header, and holds nothing")
	case header[len(Magic)] == 0 || !r.accept(header):
		return nil, errors.New("the header of the recording is damaged; copy the file again, as binary")
	}
	r.start = headerStart(header)
	return r, nil
}

func headerStart(header []byte) time.Time {
	return time.Unix(0, int64(binary.LittleEndian.Uint64(header[len(Magic)+1:])))
}

// Start returns the time by the wall clock from which the times of the records count.
func (r *Reader) Start() time.Time { return r.start }

// Next returns the next record, whose Data is valid until the next call. It passes over kinds that a
// later kgen has added. The error is io.EOF after a whole recording, and a [*CutError] after any other.
func (r *Reader) Next() (Record, error) {
	for {
		record, err := r.read()
		if err != nil || record.Kind < end {
			return record, err
		}
	}
}

func (r *Reader) read() (Record, error) {
	prefix, err := r.in.Peek(prefixSize)
	switch {
	case len(prefix) == 0 && r.whole && errors.Is(err, io.EOF):
		return Record{}, io.EOF
	case len(prefix) > 0 && prefix[0] == 0 && allZero(prefix):
		return Record{}, r.cut(zeros)
	case Is(prefix):
		return Record{}, r.cut(joined)
	case err != nil:
		return Record{}, r.short(err)
	}
	size := int(binary.LittleEndian.Uint16(prefix[1:]))
	all, err := r.in.Peek(size + overhead)
	if err != nil {
		return Record{}, r.short(err)
	}
	record := decode(all)
	if record.Kind == 0 || record.Time < r.last || record.Kind == Skipped && size < countsSize || !r.accept(all) {
		if seen, _ := r.in.Peek(r.in.Buffered()); allZero(seen[len(all)-checkSize:]) {
			return Record{}, r.cut(zeros)
		}
		return Record{}, r.cut(damaged)
	}
	r.last, r.whole = record.Time, record.Kind == end
	return record, nil
}

// decode returns the record that is all of encoded, whatever its check.
func decode(encoded []byte) Record {
	record := Record{Kind: Kind(encoded[0]), Time: time.Duration(binary.LittleEndian.Uint64(encoded[3:]))}
	data := slices.Clip(encoded[prefixSize : len(encoded)-checkSize])
	if record.Kind == Skipped && len(data) >= countsSize {
		record.Skipped = Counts{binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:])}
	} else {
		record.Data = data
	}
	return record
}

// accept moves past part, which is next in the input, if it ends with the right check.
func (r *Reader) accept(part []byte) bool {
	body := len(part) - checkSize
	check := crc32.Update(r.check, crc32.IEEETable, part[:body])
	if check != binary.LittleEndian.Uint32(part[body:]) {
		return false
	}
	_, _ = r.in.Discard(len(part)) // it cannot fail, as the part is in the buffer
	r.check = check
	r.offset += int64(len(part))
	return true
}

// short explains why the input gave less than a record. A compressed file that is cut off gives
// io.ErrUnexpectedEOF.
func (r *Reader) short(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return r.cut(unfinished)
	}
	return err
}

func (r *Reader) cut(cause string) error {
	return &CutError{Offset: r.offset, Time: r.last, cause: cause}
}

func allZero(data []byte) bool {
	for _, b := range data {
		if b != 0 {
			return false
		}
	}
	return true
}
