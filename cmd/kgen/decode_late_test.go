package main

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const lateness = 50 * time.Millisecond

// sendLateMove keeps a stepper moving for a while, with each move sent 300 ms ahead, and then
// sends one after its time. It returns that command, once the MCU has shut down.
func sendLateMove(t *testing.T, conn *mcu.Conn, moves int) (late string) {
	t.Helper()
	send := func(format string, args ...any) string {
		t.Helper()
		m, err := conn.Binding().Parse(fmt.Sprintf(format, args...))
		if err == nil {
			err = conn.Send(t.Context(), m)
		}
		if err != nil {
			t.Fatal(err)
		}
		return m.String()
	}
	const each = 100 * time.Millisecond
	ticks := conn.Clock().Span

	send("allocate_oids count=1")
	send("config_stepper oid=0 step_pin=PA1 dir_pin=PA2 invert_step=0 step_pulse_ticks=%d", ticks(4*time.Microsecond))
	send("finalize_config crc=1")
	start := time.Now().Add(3 * each)
	send("reset_step_clock oid=0 clock=%d", uint32(conn.Clock().In(3*each)))
	pace := time.NewTicker(each)
	defer pace.Stop()
	for range moves {
		send("queue_step oid=0 interval=%d count=100 add=0", ticks(each/100))
		<-pace.C
	}
	<-time.After(time.Until(start.Add(time.Duration(moves)*each + each/50 + lateness)))
	late = send("queue_step oid=0 interval=%d count=7 add=0", ticks(each/50))
	if err := conn.Flush(t.Context()); !strings.Contains(fmt.Sprint(err), "Timer too close") {
		t.Fatalf("the late move gave %v", err)
	}
	if err := conn.Close(); err != nil {
		t.Fatal(err)
	}
	return late
}

// checkBlame checks that the summary and the plot of a recording point at a command, and returns its lead.
func checkBlame(t *testing.T, recording, late string) time.Duration {
	t.Helper()
	picture := filepath.Join(t.TempDir(), "link.svg")
	var stdout bytes.Buffer
	root := newRootCommand()
	root.SetOut(&stdout)
	root.SetArgs([]string{"decode", "--summary", "--format", "json", "--plot", picture, recording})
	if err := root.ExecuteContext(t.Context()); err != nil {
		t.Fatal(err)
	}
	type scheduled struct {
		Lead    float64
		Command string
	}
	var summary struct {
		MCUs []struct {
			Late      int
			Least     scheduled `json:"least_lead"`
			Shutdowns []struct {
				Reason string
				Least  scheduled `json:"least_lead"`
			}
		}
	}
	if err := json.Unmarshal(stdout.Bytes(), &summary); err != nil || len(summary.MCUs) != 1 {
		t.Fatalf("%v in %s", err, &stdout)
	}
	m := summary.MCUs[0]
	if m.Late != 1 || m.Least.Command != late || len(m.Shutdowns) != 1 ||
		m.Shutdowns[0].Reason != "Timer too close" || m.Shutdowns[0].Least != m.Least {
		t.Errorf("the summary does not point at %s:\n%s", late, &stdout)
	}
	checkPlotBlames(t, picture, late)
	return time.Duration(m.Least.Lead * 1e9)
}

func checkPlotBlames(t *testing.T, picture, late string) {
	t.Helper()
	type shape struct {
		Class string  `xml:"class,attr"`
		X     float64 `xml:"cx,attr"`
		Path  string  `xml:"d,attr"`
	}
	var svg struct {
		Texts   []string `xml:"text"`
		Circles []shape  `xml:"circle"`
		Paths   []shape  `xml:"path"`
	}
	data, err := os.ReadFile(picture)
	if err == nil {
		err = xml.Unmarshal(data, &svg)
	}
	ring := slices.IndexFunc(svg.Circles, func(s shape) bool { return s.Class == "late" })
	mark := slices.IndexFunc(svg.Paths, func(s shape) bool { return s.Class == "shutdowns" })
	if err != nil || ring < 0 || mark < 0 || !strings.Contains(strings.Join(svg.Texts, "\n"), late) {
		t.Fatalf("the plot does not point at %s: %v\n%s", late, err, data)
	}
	var x float64
	if _, err := fmt.Sscanf(svg.Paths[mark].Path, "M%f", &x); err != nil || svg.Circles[ring].X > x+3 || svg.Circles[ring].X < 200 {
		t.Errorf("the ring is at %v, and the shutdown at %v: %v", svg.Circles[ring].X, x, err)
	}
}

func TestDecodePointsAtAMoveThatWasSentLate(t *testing.T) {
	hertz, _ := sim.DefaultDictionary().Float("CLOCK_FREQ")
	wrap := time.Duration((1 << 32) / hertz * 1e9)
	for name, cfg := range map[string]sim.Config{
		"on a serial line":   {Wire: sim.Wire{Baud: 250000, Latency: time.Millisecond}},
		"as the clock wraps": {Uptime: wrap - 2*time.Second, Wire: sim.Wire{Latency: time.Millisecond, Drift: 300}},
		"on a lossy line":    {Wire: sim.Wire{Seed: 1, Baud: 250000, Latency: time.Millisecond, Jitter: time.Millisecond, Loss: 0.03}},
	} {
		t.Run(name, func(t *testing.T) {
			recording := filepath.Join(t.TempDir(), "link.rec")
			var late string
			synctest.Test(t, func(t *testing.T) {
				board := sim.Start(t, cfg)
				// The losses end before the late move, since a second copy of that would be later still.
				time.AfterFunc(5*time.Second, func() {
					if cfg.Wire.Loss > 0 {
						cfg.Wire.Loss = 0
						if err := board.SetWire(cfg.Wire); err != nil {
							t.Error(err)
						}
					}
				})
				conn, err := mcu.Open(t.Context(), board.Connect(), mcu.WithRecording(recording))
				if err != nil {
					t.Fatal(err)
				}
				late = sendLateMove(t, conn, 50)
			})
			if lead := checkBlame(t, recording, late); (lead + lateness).Abs() > 3*time.Millisecond {
				t.Errorf("the lead is %v, want %v", lead, -lateness)
			}
		})
	}
}
