package batch

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

//go:embed driver/*.py
var driver embed.FS

// A request tells the driver how to start the host. Its paths are absolute.
type request struct {
	Klippy  string         `json:"klippy"`
	Config  string         `json:"config"`
	Boards  []boardRequest `json:"boards"`
	Scratch string         `json:"scratch"` // the only directory that may be written
	GCode   string         `json:"gcode"`   // an empty file, at whose end the host exits
	Events  string         `json:"events"`  // where the driver writes a line of JSON for each event
	// FatalTries are the try statements, as "file:line", that an earlier start showed not to recover.
	FatalTries []string `json:"fatal_tries"`
	// CarryOn makes the host go on after a module that fails.
	CarryOn bool `json:"carry_on"`
	// MutePrograms makes a program, which is never run, seem to succeed with no output.
	MutePrograms bool `json:"mute_programs"`
	// Landlock is whether the kernel confines the host too.
	Landlock bool `json:"landlock"`

	log         io.Writer // gets all that the host prints
	experiments int       // how many have been made
}

type boardRequest struct {
	Name       string `json:"name"`
	Dictionary string `json:"dictionary"` // a file with the firmware's own text
	Plain      string `json:"plain"`      // a text to go on with if the host cannot read that
}

// prepare fills the scratch directory.
func (h *Host) prepare(scratch, config string, boards []Board) (*request, error) {
	scratch, err := filepath.Abs(scratch)
	if err != nil {
		return nil, err
	}
	if strings.Contains(scratch, "=") { // the host would take what precedes it for the name of an MCU
		return nil, fmt.Errorf("the host cannot work in %s; set TMPDIR to a directory with no = in its path", scratch)
	}
	if config, err = filepath.Abs(config); err != nil {
		return nil, err
	}
	req := &request{
		Klippy: h.klippy, Config: config, Scratch: scratch, FatalTries: []string{},
		Landlock: h.landlock, log: h.Log,
		GCode: filepath.Join(scratch, "empty.gcode"), Events: filepath.Join(scratch, "events"),
	}
	errs := []error{os.CopyFS(scratch, driver), os.WriteFile(req.GCode, nil, 0o600)}
	for i, board := range boards {
		file := filepath.Join(scratch, strconv.Itoa(i)+".dict")
		plain, err := plainDictionary(board.Firmware, nil)
		errs = append(errs, err, os.WriteFile(file, board.Firmware.JSON, 0o600))
		req.Boards = append(req.Boards, boardRequest{Name: board.Name, Dictionary: file, Plain: string(plain)})
	}
	return req, errors.Join(errs...)
}

// LogHeading begins the line that each start of the host has in [Host.Log].
const LogHeading = "===== kgen starts the host"

func (r *request) purpose() string {
	switch {
	case r.CarryOn:
		return "again, and lets it past modules that fail"
	case len(r.FatalTries) > 0 || r.experiments > 0:
		return "again, and lets it past mismatches"
	case r.MutePrograms:
		return "again, and lets programs seem to succeed"
	}
	return "in batch mode"
}

// start runs the host once. A host that fails, or runs out of time, is no error here.
func (h *Host) start(ctx context.Context, req *request) (*transcript, error) {
	file := filepath.Join(req.Scratch, "request.json")
	text, err := json.Marshal(req)
	if err = errors.Join(err, os.WriteFile(file, text, 0o600), os.WriteFile(req.Events, nil, 0o600)); err != nil {
		return nil, err
	}

	if _, err := fmt.Fprintf(req.log, "%s %s\n", LogHeading, req.purpose()); err != nil {
		return nil, err
	}
	t := &transcript{}
	cmd := exec.CommandContext(ctx, h.interpreter, "-B", filepath.Join(req.Scratch, "driver", "kgen_main.py"), file)
	cmd.Env = append(os.Environ(), "TMPDIR="+req.Scratch, "CCACHE_DISABLE=1")
	cmd.Stdout = io.MultiWriter(&t.output, req.log)
	cmd.Stderr = cmd.Stdout
	cmd.WaitDelay = time.Second
	t.exit = runConfined(cmd, req)

	switch cause := context.Cause(ctx); {
	case errors.Is(cause, ErrTimeLimit):
		t.exit = cause
	case cause != nil:
		return nil, cause
	case errors.As(t.exit, new(*fs.PathError)):
		return nil, fmt.Errorf("cannot start Python: %w; %s", t.exit, interpreterFix)
	case cmd.Process == nil:
		return nil, t.exit
	}
	return t, t.read(req.Events)
}
