package recording

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	// LeastSeries is the smallest limit of a [Series].
	LeastSeries = 1 << 20
	// A full series has about filesInSeries files, so removing the oldest loses little.
	filesInSeries = 8
	// longestOpening is several times what the largest dictionary takes on a link that loses blocks.
	longestOpening = 48 << 10

	seriesName = "link-%06d.rec"
)

// A Series is the destination of a [Recorder] that spreads it over numbered files in a directory, and
// removes the oldest to stay within a limit. Each file is a whole recording: one that begins in the
// middle of a connection first repeats that connection's download of the dictionary.
type Series struct {
	dir   string
	limit int64

	file    *File
	encoder encoder // for that file
	start   time.Time

	// opening has the records of the latest connection, until it was Identified.
	opening     []Record
	openingSize int
	phase       phase
}

// A phase is how far the latest connection has come.
type phase uint8

const (
	noOpening   phase = iota // there is no connection, or its download was too long to keep
	downloading              // its records are added to the opening
	identified               // its opening is whole
)

// OpenSeries adds a file to the series in a directory, which it makes if need be.
func OpenSeries(dir string, limit int64) (*Series, error) {
	if limit < LeastSeries {
		return nil, fmt.Errorf("%w: a limit of %d bytes; give %d or more", fs.ErrInvalid, limit, LeastSeries)
	}
	if dir == "" {
		return nil, fmt.Errorf("%w: the name of the directory is empty", fs.ErrInvalid)
	}
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		return nil, err
	}
	s := &Series{dir: dir, limit: limit}
	return s, s.createNext()
}

func (s *Series) fileLimit() int64 { return s.limit / filesInSeries }

// createNext makes the file after the highest number, and room for it. Numbers rather than times
// keep the order on a host that starts with its clock unset.
func (s *Series) createNext() error {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	sizes, total := map[int]int64{}, s.fileLimit()
	var numbers []int
	for _, entry := range entries {
		var number int
		if _, err := fmt.Sscanf(entry.Name(), "link-%d.rec", &number); err != nil || entry.Name() != fmt.Sprintf(seriesName, number) {
			continue
		}
		numbers = append(numbers, number)
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			sizes[number] = info.Size()
			total += info.Size()
		}
	}
	slices.Sort(numbers)
	path := func(number int) string { return filepath.Join(s.dir, fmt.Sprintf(seriesName, number)) }
	for _, number := range numbers {
		if size, isFile := sizes[number]; isFile && total > s.limit {
			if err := os.Remove(path(number)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			total -= size
		}
	}
	file, err := Create(path(slices.Max(append(numbers, 0)) + 1))
	if err == nil {
		s.file = file
	}
	return err
}

// Write takes whole records from a recorder, the first time after a header.
func (s *Series) Write(p []byte) (int, error) {
	rest := p
	if s.start.IsZero() {
		s.start, rest = headerStart(p), p[headerSize:]
		s.encoder.header(s.start)
	}
	for len(rest) > 0 {
		size := overhead + int(binary.LittleEndian.Uint16(rest[1:]))
		if err := s.add(decode(rest[:size]), size); err != nil {
			return 0, err
		}
		rest = rest[size:]
	}
	return len(p), s.flush()
}

func (s *Series) add(r Record, size int) error {
	if r.Kind == Identified {
		if s.phase == downloading {
			s.phase = identified
		}
		return nil
	}
	// Room is kept for an end of the recorder's, and for the file's own.
	if s.file.size+int64(len(s.encoder.out)+size+2*overhead) > s.fileLimit() && r.Kind != end {
		if err := s.continueInNext(r); err != nil {
			return err
		}
	}
	s.encoder.add(r)

	switch {
	case r.Kind == Connected:
		s.opening, s.openingSize, s.phase = s.opening[:0], 0, downloading
	case r.Kind == Disconnected, s.phase == downloading && s.openingSize+size > longestOpening:
		s.phase = noOpening
	case s.phase == downloading:
		r.Data = bytes.Clone(r.Data)
		s.opening, s.openingSize = append(s.opening, r), s.openingSize+size
	}
	return nil
}

// continueInNext ends the file, and begins the one that is to hold a record.
func (s *Series) continueInNext(next Record) error {
	s.encoder.add(Record{Kind: end})
	if err := errors.Join(s.flush(), s.file.Close()); err != nil {
		return err
	}
	if err := s.createNext(); err != nil {
		return err
	}
	s.encoder = encoder{out: s.encoder.out}
	s.encoder.header(s.start)
	if s.phase == noOpening || len(s.opening) == 0 {
		return nil
	}
	// The copy comes just before the record, so that the file's times have no gap of days.
	later := next.Time - s.opening[len(s.opening)-1].Time
	s.encoder.add(Record{Kind: Connected, Time: s.opening[0].Time + later, Data: []byte("a copy of the connection's start follows")})
	for _, r := range s.opening {
		r.Time += later
		s.encoder.add(r)
	}
	if s.phase == identified {
		s.encoder.add(Record{Kind: Connected, Time: next.Time, Data: []byte("the connection goes on from the file before")})
	}
	return nil
}

func (s *Series) flush() error {
	_, err := s.file.Write(s.encoder.out)
	s.encoder.out = s.encoder.out[:0]
	return err
}

// Close returns once all is on the disk. A later Write goes on with the same file.
func (s *Series) Close() error { return s.file.Close() }
