package source

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/filekind"
	"github.com/kgen-project/kgen/internal/packed"
)

const (
	zipMagic = "PK\x03\x04"
	// maxZip is the most of a pipe that is copied to a temporary file, since a zip archive has its index at its end.
	maxZip = 1 << 30
	// maxMembers is how many files of an archive are looked at.
	maxMembers = 1000
	// maxIndex is how many bytes of an archive are read to list its files. Package zip keeps the whole list in memory.
	maxIndex = 4 << 20
	// todaysLog is the name that Klipper's log has until it is rotated.
	todaysLog = "klippy.log"
)

// A Content is what an input holds, once it is unpacked. It ends early where the packing is damaged.
type Content struct {
	// Member is the file that was taken from an archive, and Others are those that might have been.
	Member string
	Others []string

	r      io.Reader
	damage error
	spool  *os.File
}

// Unpack returns the content of a gzip or bzip2 file, that of the member of a zip archive whose first
// bytes are wanted, and any other input as it is. It reads from r, which is in or a wrapper of it.
func (in *Input) Unpack(r io.Reader, wanted func(head []byte) bool) (*Content, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	magic, err := buffered.Peek(len(zipMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	c := &Content{}
	if string(magic) != zipMagic {
		c.r = packed.NewReader(buffered)
		return c, nil
	}
	archive, err := c.openZip(in, buffered)
	if err == nil {
		err = c.choose(archive, wanted)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	c.r = contextReader{in, c.r}
	return c, nil
}

// A contextReader ends when its input is interrupted.
type contextReader struct {
	in *Input
	r  io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.in.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}

func (c *Content) openZip(in *Input, stream io.Reader) (archive *zip.Reader, err error) {
	file, isFile := in.r.(*os.File)
	size := in.Size
	if !isFile || !in.regular {
		if c.spool, err = os.CreateTemp("", "kgen-*.zip"); err != nil {
			return nil, err
		}
		file = c.spool
		if size, err = io.Copy(file, io.LimitReader(stream, maxZip+1)); err != nil {
			return nil, err
		}
		if size > maxZip {
			return nil, errors.New("a zip archive from a pipe is over the limit of 1 GiB; give it as a file")
		}
	}
	index := &boundedReader{file, maxIndex}
	archive, err = zip.NewReader(index, size)
	index.left = math.MaxInt64 // the members are streamed
	if errors.Is(err, errLargeIndex) {
		return nil, errLargeIndex
	} else if archive == nil {
		return nil, fmt.Errorf("the zip archive is cut off or damaged (%w): copy or download it again", err)
	}
	return archive, nil
}

var errLargeIndex = errors.New("the zip archive's list of files is over the limit of 4 MiB; unpack it first")

// A boundedReader fails once it has been asked for too many bytes in all.
type boundedReader struct {
	r    io.ReaderAt
	left int64
}

func (b *boundedReader) ReadAt(p []byte, offset int64) (int, error) {
	if b.left -= int64(len(p)); b.left < 0 {
		return 0, errLargeIndex
	}
	return b.r.ReadAt(p, offset)
}

// choose takes the one member that is wanted. If several are, it takes the log that has not been rotated.
func (c *Content) choose(archive *zip.Reader, wanted func(head []byte) bool) error {
	if len(archive.File) > maxMembers {
		return fmt.Errorf("the zip archive is over the limit of %d files; unpack it first", maxMembers)
	}
	var candidates, todays []*zip.File
	var names []string
	var unreadable error
	for _, member := range archive.File {
		content, err := openMember(member)
		if err != nil {
			unreadable = err
			continue
		}
		if head, _ := io.ReadAll(io.LimitReader(content, filekind.HeadSize)); wanted(head) { // damage shows when it is read
			candidates, names = append(candidates, member), append(names, member.Name)
			if path.Base(strings.ReplaceAll(member.Name, `\`, "/")) == todaysLog {
				todays = append(todays, member)
			}
		}
	}
	switch {
	case len(todays) == 1:
		candidates = todays
	case len(candidates) == 0 && unreadable != nil:
		return unreadable
	case len(candidates) == 0:
		return errors.New("it is a zip archive, and none of its files is a log, a recording or a capture")
	case len(candidates) > 1:
		return fmt.Errorf("it is a zip archive with several files to choose from: %.80q; unpack it, and give one", names[:min(len(names), 10)])
	}
	c.Member = candidates[0].Name
	c.Others = slices.DeleteFunc(names, func(name string) bool { return name == c.Member })
	var err error
	c.r, err = openMember(candidates[0])
	return err
}

// openMember needs no Close, since the archive holds nothing open but its file.
func openMember(member *zip.File) (io.Reader, error) {
	const encrypted = 1
	if member.Flags&encrypted != 0 {
		return nil, fmt.Errorf("%.80q in the zip archive has a password; unpack it first", member.Name)
	}
	content, err := member.Open()
	if err != nil {
		return nil, fmt.Errorf("%.80q in the zip archive cannot be read (%w); unpack it first", member.Name, err)
	}
	return packed.NewReader(bufio.NewReader(packed.Checked("zip", content))), nil
}

// Read implements [io.Reader].
func (c *Content) Read(p []byte) (int, error) {
	if c.damage != nil {
		return 0, io.EOF
	}
	n, err := c.r.Read(p)
	if _, damaged := errors.AsType[*packed.DamageError](err); damaged {
		c.damage, err = err, io.EOF
	}
	return n, err
}

// Damage returns why the content ended early, or nil.
func (c *Content) Damage() error { return c.damage }

// Close removes what [Input.Unpack] made.
func (c *Content) Close() {
	if c.spool != nil {
		_, _ = c.spool.Close(), os.Remove(c.spool.Name()) // it is only a copy
	}
}
