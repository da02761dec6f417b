package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/listing"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/plot"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/summary"
)

// outputs returns the sinks that the flags ask for, and what writes their results at the end.
func (d *decoding) outputs(title string) (sinks []timeline.Sink, finish func() error) {
	stdout := d.cmd.OutOrStdout()
	totals, picture := summary.New(stdout, summary.Options{JSON: d.view.json(), Filter: d.view.filter}), plot.New()
	if d.summary {
		sinks = append(sinks, totals)
	}
	if d.plot != "" {
		sinks = append(sinks, picture)
	}
	if len(sinks) == 0 {
		sinks = append(sinks, d.view.listing(stdout))
	}
	unmatched := listing.NewUnmatched(d.view.filter.Only)
	if len(d.view.filter.Only) > 0 {
		sinks = append(sinks, unmatched)
	}
	return sinks, func() (err error) {
		for _, note := range unmatched.Notes() {
			d.cmd.PrintErrf("%s: --only: %s\n", title, note)
		}
		if d.summary {
			err = totals.Close()
		}
		if err != nil || d.plot == "" {
			return err
		}
		svg, err := picture.SVG(title)
		if err != nil {
			return err
		}
		return os.WriteFile(d.plot, svg, 0o666)
	}
}

// checkPlotFile refuses a name that cannot take a plot. The only existing file that it lets be replaced is
// a picture, so a slip on the command line cannot overwrite the input or another log.
func checkPlotFile(name string) error {
	if name == "" || name == "-" {
		return usageError{errors.New("--plot needs the name of a file, such as link.svg")}
	}
	if slices.Contains([]string{".png", ".jpg", ".jpeg", ".pdf"}, strings.ToLower(filepath.Ext(name))) {
		return usageError{fmt.Errorf("--plot %s: a plot is always SVG; end the name with .svg, and open it in a browser or convert it", name)}
	}
	info, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if _, err := os.Stat(filepath.Dir(name)); err != nil {
			return fmt.Errorf("--plot %s: there is no directory %s", name, filepath.Dir(name))
		}
		return nil
	case err != nil:
		return fmt.Errorf("--plot: %w", err)
	case info.IsDir():
		return fmt.Errorf("--plot %s: it is a directory; name a file in it", name)
	case !info.Mode().IsRegular() || info.Size() == 0:
		return nil
	}
	file, err := os.Open(name)
	if err != nil {
		return fmt.Errorf("--plot: %w", err)
	}
	defer func() { _ = file.Close() }() // nothing was written
	head := make([]byte, len(plot.Start))
	if _, err := io.ReadFull(file, head); err != nil || !bytes.Equal(head, []byte(plot.Start)) {
		return fmt.Errorf("--plot %s: the file is there already, and is not a plot; remove it, or choose another name", name)
	}
	return nil
}
