package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"
)

// serve records one run of a service: a connection with a download, and then numbered records of 1000 bytes.
func serve(t *testing.T, dir string, from, to int) {
	t.Helper()
	series, err := OpenSeries(dir, LeastSeries)
	if err != nil {
		t.Fatal(err)
	}
	start := time.Now()
	r := NewRecorder(series, start, Pacing{Buffer: 4 << 20}, func(err error) { t.Error(err) })
	r.Mark(start, Connected, "began")
	r.Add(start, Received, []byte("dictionary"))
	r.Mark(start, Identified, "")
	for n := from; n < to; n++ {
		r.Add(start.Add(time.Duration(n)*time.Hour), Sent, fmt.Appendf(nil, "%1000d", n))
	}
	r.End()
	if err := r.Wait(time.Minute); err != nil {
		t.Fatal(err)
	}
}

// numbersIn returns the numbers in a file, which must be whole and have the dictionary before them.
func numbersIn(t *testing.T, data []byte) (numbers []int) {
	t.Helper()
	reader, err := NewReader(bytes.NewReader(data))
	for hasDictionary := false; err == nil; {
		var r Record
		if r, err = reader.Next(); r.Kind == Sent {
			n, _ := strconv.Atoi(string(bytes.TrimSpace(r.Data)))
			if numbers = append(numbers, n); !hasDictionary || r.Time != time.Duration(n)*time.Hour {
				t.Fatalf("record %d is at %v; the dictionary came before: %v", n, r.Time, hasDictionary)
			}
		}
		hasDictionary = hasDictionary || string(r.Data) == "dictionary"
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return numbers
}

func TestASeriesKeepsTheLatestWithinItsLimit(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "recordings")
	serve(t, dir, 0, 10)
	first, _ := os.ReadFile(filepath.Join(dir, "link-000001.rec"))
	others := []string{filepath.Join(dir, "link-1.rec"), filepath.Join(dir, "link-000001.rec.keep")}
	for _, other := range others {
		if err := os.WriteFile(other, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	serve(t, dir, 10, 20)
	if again, _ := os.ReadFile(filepath.Join(dir, "link-000001.rec")); len(numbersIn(t, first)) != 10 || !bytes.Equal(again, first) {
		t.Error("a restart has changed the first file")
	}

	serve(t, dir, 20, 1500)
	serve(t, dir, 1500, 3000)
	var numbers []int
	size := 0
	paths, _ := filepath.Glob(filepath.Join(dir, "link-??????.rec"))
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		numbers, size = append(numbers, numbersIn(t, data)...), size+len(data)
	}
	if size > LeastSeries || size < LeastSeries*3/4 {
		t.Errorf("the files take %d bytes", size)
	}
	if len(slices.Compact(numbers)) != 3000-numbers[0] || !slices.IsSorted(numbers) {
		t.Errorf("they hold %d records from number %d on, want all up to 2999", len(numbers), numbers[0])
	}
	for _, other := range others {
		if _, err := os.Stat(other); err != nil {
			t.Error(err)
		}
	}
}

func TestASeriesNeedsADirectoryAndRoom(t *testing.T) {
	for dir, limit := range map[string]int64{"": 1 << 30, t.TempDir(): 100} {
		if _, err := OpenSeries(dir, limit); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%q with a limit of %d: %v", dir, limit, err)
		}
	}
}
