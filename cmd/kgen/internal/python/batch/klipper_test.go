//go:build unix

package batch_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/batch"
	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
)

var (
	hosts = flag.String("hosts", "", "more checkouts of Klipper or Kalico to compare with, separated by commas")
	pairs = flag.Int("pairs", 2, "how many pairs of configuration and firmwares to try with each host")
)

// A realHost is a copy of a checkout's host, which may be run with nothing to confine it.
type realHost struct{ testenv.Host }

func copyHost(t *testing.T, checkout string) realHost { return realHost{testenv.CopyHost(t, checkout)} }

// check returns the names in kgen's findings. Each firmware is given as MCU=NAME, with its name in the corpus.
func (h realHost) check(t *testing.T, config string, firmwares ...string) ([]string, error) {
	t.Helper()
	var boards []batch.Board
	for _, firmware := range firmwares {
		mcu, name, _ := strings.Cut(firmware, "=")
		dict, err := parse.Parse(testenv.Dictionary(t, name))
		if err != nil {
			t.Fatal(err)
		}
		boards = append(boards, batch.Board{Name: mcu, Firmware: dict})
	}
	host, err := batch.Locate(h.Dir, h.Python)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeoutCause(t.Context(), 2*time.Minute, batch.ErrTimeLimit)
	defer cancel()
	outcome, err := host.Check(ctx, config, boards)
	if err != nil {
		return nil, err
	}
	if outcome.Undecided != nil {
		return nil, outcome.Undecided
	}
	var names []string
	for _, verdict := range outcome.Boards {
		for _, f := range verdict.Findings {
			if f.Severity == compat.Breaking && f.Rule != compat.CannotConnect { // batch mode connects to nothing
				names = append(names, f.Name)
			}
		}
	}
	return names, nil
}

// starts runs the host's batch mode without kgen.
func (h realHost) starts(t *testing.T, config string, firmwares []string) (bool, string) {
	t.Helper()
	var dictionaries []string
	for _, firmware := range firmwares {
		mcu, name, _ := strings.Cut(firmware, "=")
		dictionaries = append(dictionaries, strings.TrimPrefix(mcu+"=", "mcu=")+testenv.Corpus(t, "dicts", name+".dict"))
	}
	_, log, err := h.Batch(t, config, "", dictionaries...)
	return err == nil, log
}

func TestAccelerometersAreAllThatAnSV08Lacks(t *testing.T) {
	h := copyHost(t, testenv.Klipper(t))
	config := filepath.Join(h.Dir, "printer.cfg")
	text := "[mcu]\nserial: none\n[printer]\nkinematics: none\nmax_velocity: 1\nmax_accel: 1\n[fan]\npin: PA0\n"
	for _, want := range [][]string{nil, {"query_adxl345", "config_lis2dw"}} {
		if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := h.check(t, config, "mcu=sovol-sv08")
		lacks := func(name string) bool { return !slices.Contains(got, name) }
		if err != nil || (got == nil) != (want == nil) || slices.ContainsFunc(want, lacks) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
		text += "[adxl345]\ncs_pin: PB12\n[lis2dw bed]\ncs_pin: PB10\n"
	}
}

func TestSensorsThatAskTheirChipGetAVerdict(t *testing.T) {
	h := copyHost(t, testenv.Klipper(t))
	config := filepath.Join(h.Dir, "printer.cfg")
	text := "[mcu]\nserial: none\n[printer]\nkinematics: none\nmax_velocity: 1\nmax_accel: 1\n"
	for _, sensor := range []string{"SHT3X", "HTU21D", "temperature_mcu"} {
		text += "[temperature_sensor " + sensor + "]\nsensor_type: " + sensor + "\nmin_temp: 10\nmax_temp: 80\n"
	}
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := h.check(t, config, "mcu=klipper-2026.08-stm32f446"); err != nil || got != nil {
		t.Errorf("got %v, %v; want no finding", got, err)
	}
	// Klipper has no calibration for this firmware's GD32.
	if got, err := h.check(t, config, "mcu=creality-k1-mcu"); err != nil || !slices.Contains(got, "MCU") {
		t.Errorf("got %v, %v; want a finding for the constant MCU", got, err)
	}
}

func TestAPluginThatReadsABufferOrAnOptionThatIsGoneHidesNothing(t *testing.T) {
	h := copyHost(t, testenv.Klipper(t))
	p := printer{t: t, dir: h.Dir}
	p.write("klippy/extras/rom.py", `import struct
def load_config(config):
    mcu = config.get_printer().lookup_object("mcu")
    def build():
        read = mcu.lookup_query_command("rom_read offset=%u len=%c", "rom_data data=%*s")
        struct.unpack("<IH", read.send([0, 6])["data"])
    mcu.register_config_callback(build)
    return build
`)
	p.write("printer.cfg", "[mcu]\nserial: /dev/ttyUSB0\n[rom]\n[printer]\nkinematics: none\nmax_velocity: 1\n"+
		"max_accel: 1\nno_such_option: 1\n[fan]\npin: PZ9\n")
	text := strings.NewReplacer(`"commands":{`, `"commands":{"rom_read offset=%u len=%c":300,`,
		`"responses":{`, `"responses":{"rom_data data=%*s":301,`,
	).Replace(string(testenv.Dictionary(t, "klipper-2026.08-rp2040")))
	dict, err := parse.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	host, err := batch.Locate(h.Dir, h.Python)
	if err != nil {
		t.Fatal(err)
	}
	boards := []batch.Board{{Name: "mcu", Firmware: dict}}
	outcome, err := host.Check(t.Context(), filepath.Join(h.Dir, "printer.cfg"), boards)
	if err != nil {
		t.Fatal(err)
	}
	p.compare([]string{
		"mcu printer.cfg:2 breaking cannot-connect option serial",
		"mcu printer.cfg:10 breaking enum-name-removed enumeration pin",
	}, outcome, boards)
	if why := fmt.Sprint(outcome.Undecided); !strings.Contains(why, "printer.cfg:8: ") || strings.Contains(why, "\n") {
		t.Errorf("got %q, want only the option in line 8", why)
	}
}

// A setup is a configuration from a checkout's own tests, with the chip of each MCU as MCU=CHIP.
type setup struct {
	config string
	chips  []string
}

var directive = regexp.MustCompile(`(?m)^(CONFIG|DICTIONARY) ([^#\n]+)`)

func setups(t *testing.T, checkout string) []setup {
	t.Helper()
	dir := filepath.Join(checkout, "test", "klippy")
	files, _ := filepath.Glob(filepath.Join(dir, "*.test"))
	var all []setup
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		var s setup
		for _, m := range directive.FindAllStringSubmatch(string(text), -1) {
			if m[1] == "CONFIG" {
				s.config = filepath.Join(dir, strings.TrimSpace(m[2]))
			} else {
				s.chips = strings.Fields("mcu=" + strings.ReplaceAll(m[2], ".dict", ""))
			}
			if s.config != "" && s.chips != nil {
				all, s.config = append(all, s), ""
			}
		}
	}
	return all
}

// firmwaresFor mostly picks firmwares for the right chips, since the others nearly always fail.
func firmwaresFor(t *testing.T, random *rand.Rand, s setup) []string {
	t.Helper()
	var firmwares []string
	for _, mcuChip := range s.chips {
		mcu, chip, _ := strings.Cut(mcuChip, "=")
		names := testenv.Dictionaries(t)
		suited := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			return !strings.Contains(string(testenv.Dictionary(t, name)), `"`+strings.TrimSuffix(chip, "process"))
		})
		if len(suited) > 0 && random.IntN(10) > 0 {
			names = suited
		}
		firmwares = append(firmwares, mcu+"="+names[random.IntN(len(names))])
	}
	return firmwares
}

func TestTheVerdictIsThatOfTheRealHost(t *testing.T) {
	for i, checkout := range strings.Split(strings.TrimSuffix(testenv.Klipper(t)+","+*hosts, ","), ",") {
		h, all, random := copyHost(t, checkout), setups(t, checkout), rand.New(rand.NewPCG(1, uint64(i)))
		several := slices.DeleteFunc(slices.Clone(all), func(s setup) bool { return len(s.chips) == 1 })
		tally := map[string]int{}
		for n := range *pairs {
			s := all[random.IntN(len(all))]
			if n%5 == 0 && len(several) > 0 {
				s = several[random.IntN(len(several))]
			}
			firmwares := firmwaresFor(t, random, s)
			starts, log := h.starts(t, s.config, firmwares)
			findings, err := h.check(t, s.config, firmwares...)
			switch {
			case starts && err == nil && findings == nil:
				tally["start"]++
			case !starts && findings != nil:
				tally["mismatch"]++
			case !starts && err != nil && !strings.Contains(log, "Loaded MCU"):
				tally["stop before any firmware is read"]++
			default:
				t.Errorf("%s with %v: starts: %v; kgen finds %v, %v", s.config, firmwares, starts, findings, err)
			}
		}
		t.Logf("%s: %v", checkout, tally)
	}
}
