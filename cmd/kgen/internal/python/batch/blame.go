package batch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/kgen-project/kgen/parse"
)

// An experiment changes something in a dictionary that the host uses without ever asking for it.
type experiment struct {
	constants map[string]string
	cause     string // of a failure that the change ends
}

// Each experiment also makes the changes of those before it.
var experiments = []experiment{
	{nil, "the firmware has more messages than this host can number"},
	{map[string]string{"CLOCK_FREQ": "1000000"}, "the firmware's clock is too fast for this"},
}

// blame looks for firmwares that cause a failure which names none, by starting the host with changed ones. It
// returns a mismatch for each that it finds, and leaves the changed ones in the request.
func (h *Host) blame(ctx context.Context, req *request, last *transcript, boards []Board) ([]event, error) {
	stop := last.failure()
	hasOtherCause := stop.origin().Misfit || last.hindrances(stop.involves) != ""
	if stop.Kind != failed || stop.MCU != "" || len(last.all(loaded)) == 0 || hasOtherCause {
		return nil, nil
	}
	recurs := func(with []boardRequest) (bool, error) {
		trial := *req
		trial.Boards, trial.log = with, io.Discard
		t, err := h.start(ctx, &trial)
		if err != nil || errors.Is(t.exit, ErrTimeLimit) {
			return true, err
		}
		// Another failure at the same stage shows nothing: the change itself may cause it.
		getsFurther := len(t.all(configured)) > len(last.all(configured)) || len(t.all(finished)) > 0
		return !getsFurther && len(t.all(fatal)) == 0, nil
	}

	for ; req.experiments < len(experiments); req.experiments++ {
		e := experiments[req.experiments]
		changed, err := e.apply(req, boards)
		if err != nil {
			return nil, err
		}
		if persists, err := recurs(changed); err != nil {
			return nil, err
		} else if persists {
			continue
		}
		var blamed []event
		for i, board := range req.Boards {
			if guilty, err := recurs(slices.Replace(slices.Clone(changed), i, i+1, board)); err != nil {
				return nil, err
			} else if guilty {
				why := e.cause + ": " + stop.message()
				blamed = append(blamed, event{MCU: board.Name, Error: why, Places: stop.Places})
			}
		}
		req.Boards = changed
		req.experiments++
		return blamed, nil
	}
	return nil, nil
}

func (e experiment) apply(req *request, boards []Board) ([]boardRequest, error) {
	changed := slices.Clone(req.Boards)
	for i, board := range boards {
		changed[i].Dictionary += fmt.Sprint(".", req.experiments)
		text, err := plainDictionary(board.Firmware, e.constants)
		if err = errors.Join(err, os.WriteFile(changed[i].Dictionary, text, 0o600)); err != nil {
			return nil, err
		}
	}
	return changed, nil
}

// plainDictionary rewrites a dictionary so that every host can read it: in today's layout, with small ids. The ids
// repeat, which does no harm since nothing that is sent is ever decoded.
func plainDictionary(firmware *parse.Dictionary, overrides map[string]string) ([]byte, error) {
	formats := map[parse.Kind]map[string]int{parse.Command: {}, parse.Response: {}, parse.Output: {}}
	for _, m := range firmware.Messages {
		formats[m.Kind][m.Format] = 1 + int(m.Kind)
	}
	enumerations := map[string]map[string]uint32{}
	for _, enum := range firmware.Enumerations {
		enumerations[enum.Name] = map[string]uint32{}
		for name := range enum.Names() {
			enumerations[enum.Name][name], _ = enum.Value(name)
		}
	}
	constants := map[string]string{}
	for _, c := range firmware.Constants {
		constants[c.Name] = c.Value
	}
	maps.Copy(constants, overrides)
	return json.Marshal(map[string]any{
		"commands": formats[parse.Command], "responses": formats[parse.Response],
		"enumerations": enumerations, "config": constants, "version": firmware.Version,
	})
}
