package bench

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
)

// openThrough starts firmware, and a relay from that to a link. What the relay prints goes to a file.
func openThrough(b *testing.B, relay func(firmware, link string) []string) *bareLink {
	firmware, _ := testenv.StartFirmware(b)
	link := filepath.Join(b.TempDir(), "mcu")
	out, err := os.Create(link + ".out")
	check(b, err)
	args := relay(firmware, link)
	cmd := exec.CommandContext(b.Context(), args[0], args[1:]...)
	cmd.Stdout = out
	check(b, cmd.Start())
	b.Cleanup(func() { _, _ = cmd.Wait(), out.Close() }) // its context has killed it
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(link); err == nil {
			break
		}
	}
	return openBareAt(b, link)
}

// BenchmarkTap times get_clock straight to the firmware, through socat, and through a tap that decodes,
// prints and records. The three take turns, so that a busy machine slows them alike.
func BenchmarkTap(b *testing.B) {
	image := testenv.Firmware(b)
	if _, err := exec.LookPath("socat"); err != nil {
		b.Skip("socat is not installed")
	}
	kgen := kgenCommand(b)
	for _, pause := range []time.Duration{0, time.Millisecond} {
		b.Run("pause="+pause.String(), func(b *testing.B) {
			timeInTurns(b, pause, map[string]*bareLink{
				"direct": openBare(b),
				"socat": openThrough(b, func(firmware, link string) []string {
					return []string{"socat", firmware + ",rawer", "pty,rawer,link=" + link}
				}),
				"tap": openThrough(b, func(firmware, link string) []string {
					return []string{kgen, "tap", firmware, "--listen", "pty:" + link, "--record", link + ".rec", "--dict", image}
				}),
			})
		})
	}
}

func timeInTurns(b *testing.B, pause time.Duration, links map[string]*bareLink) {
	const turn = 50
	getClock, times := encodeForFirmware(b, klipper.GetClock{}), map[string][]time.Duration{}
	for b.Loop() {
		for name, l := range links {
			for range turn {
				time.Sleep(pause)
				start := time.Now()
				for l.write(b, getClock, 1); l.inFlight() > 0; {
					l.read(b)
				}
				times[name] = append(times[name], time.Since(start))
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	for name, all := range times {
		slices.Sort(all)
		b.ReportMetric(float64(all[len(all)/2]), name+"-median-ns")
		b.ReportMetric(float64(all[len(all)*99/100]), name+"-p99-ns")
	}
}
