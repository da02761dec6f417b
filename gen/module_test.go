package gen_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

func skipIfHurried(t *testing.T) {
	t.Helper()
	info, _ := debug.ReadBuildInfo()
	if testing.Short() || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("skipped: slow, and it has no concurrency to check")
	}
}

// A module is a user's: it holds generated SDKs, and a program from testdata whose
// tests use them.
type module struct {
	*testing.T
	dir string
}

func newModule(t *testing.T, program string) module {
	t.Helper()
	m := module{t, t.TempDir()}
	repo, err := filepath.Abs("..")
	m.check(err)
	m.check(os.CopyFS(m.dir, os.DirFS(filepath.Join("testdata", program))))
	// This module's own requirements, so that nothing has to be looked up.
	goMod, err := os.ReadFile(filepath.Join(repo, "go.mod"))
	m.check(err)
	goSum, err := os.ReadFile(filepath.Join(repo, "go.sum"))
	m.check(err)
	_, requirements, _ := strings.Cut(string(goMod), "\n")
	m.write("go.sum", goSum)
	m.write("go.mod", fmt.Appendf(nil, "module example.com/host\n%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n",
		requirements, "github.com/kgen-project/kgen", repo))
	return m
}

func (m module) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m module) write(name string, content []byte) {
	m.Helper()
	path := filepath.Join(m.dir, name)
	m.check(os.MkdirAll(filepath.Dir(path), 0o777))
	m.check(os.WriteFile(path, content, 0o666))
}

// addSDK generates the package dir, and saves the last dictionary as dir.json.
func (m module) addSDK(dir string, opts gen.Options, dicts ...*parse.Dictionary) {
	m.Helper()
	opts.Package = filepath.Base(dir)
	m.save(dir, generate(m, opts, dicts...), dicts[len(dicts)-1])
}

func (m module) save(dir string, files gen.Files, dict *parse.Dictionary) {
	m.Helper()
	for name, text := range files {
		m.write(filepath.Join(dir, name), text)
	}
	m.write(dir+".json", dict.JSON)
}

// run returns what a go command prints.
func (m module) run(args ...string) ([]byte, error) {
	cmd := exec.CommandContext(m.Context(), "go", args...)
	// With the caller's GOFLAGS the runtime is in the build cache already. The tools are
	// quicker for collecting garbage less often.
	cmd.Dir, cmd.Env = m.dir, append(os.Environ(), "GOGC=400", "GOPROXY=off", "GOWORK=off")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w\n%s%s", args[0], err, &stderr, out)
	}
	return out, nil
}

func (m module) vetAndTest(flags ...string) {
	m.Helper()
	m.check(m.vet(flags...))
	_, err := m.run(slices.Concat([]string{"test", "-mod=mod", "-count=1", "-ldflags=-s"}, flags, []string{"./..."})...)
	m.check(err)
}

// olderBoard is the built-in board as firmware of 2025 would be.
func olderBoard(t *testing.T) *parse.Dictionary {
	t.Helper()
	return mustParse(t, []byte(strings.NewReplacer(
		" bytes_per_report=%c", "",
		"next_clock=%u values=%*s", "next_clock=%u value=%hu",
		"config is_config=%c crc=%u is_shutdown=%c move_count=%hu", "config is_config=%c crc=%u move_count=%hu is_shutdown=%c",
	).Replace(string(sim.DefaultDictionary().JSON))))
}

// The SDKs share one module, so that it is vetted and linked once.
func TestGeneratedSDKsPassVetAndDriveASimulator(t *testing.T) {
	skipIfHurried(t)
	t.Parallel()
	m := newModule(t, "program")
	m.addSDK("quirks", gen.Options{
		Types:   map[string]string{"set_offset.offset": "int16", "level.oid": "uint16"},
		Queries: map[string]gen.Query{"read_pair": {Response: "pair"}},
	}, testDictionary(t, "quirks"))
	answered := gen.Query{Response: "buffered"}
	m.addSDK("hostile", gen.Options{Queries: map[string]gen.Query{
		"with": answered, "has": answered, "conn": answered, "constants": answered,
		"send_status": answered, "on_status": answered, "read_byte": answered,
	}}, testDictionary(t, "hostile"))
	m.addSDK("sdk", gen.Options{Only: []string{"*analog_in*", "get_*"}}, olderBoard(t), sim.DefaultDictionary())
	m.write("older.json", olderBoard(t).JSON)
	m.addSDK("driver", gen.Options{Only: []string{"config_spi", "spi_set_bus", "spi_transfer"}}, sim.DefaultDictionary())
	m.addVendorSDKs()
	m.vetAndTest()
}

// addCorpus adds an SDK for each dictionary of the corpus, and lists their captures.
func (m module) addCorpus() {
	m.Helper()
	var imports, rows strings.Builder
	for i, name := range testenv.Dictionaries(m) {
		pkg := fmt.Sprint("sdk", i)
		m.save(pkg, corpusSDK(m.T, name), mustParse(m, testenv.Dictionary(m, name)))
		capture := testenv.Corpus(m, "captures", "every-message-"+name)
		if _, err := os.Stat(capture + ".bin"); err == nil {
			fmt.Fprintf(&imports, "import %s %q\n", pkg, "example.com/host/"+pkg)
			fmt.Fprintf(&rows, "{%q, %q, %s.Decode},\n", capture, pkg+".json", pkg)
		}
	}
	m.write("captures_test.go", fmt.Appendf(nil, "package host\n%svar captures = []capture{\n%s}\n", &imports, &rows))
}

// borrow copies files from another program of testdata.
func (m module) borrow(program string, names ...string) {
	m.Helper()
	for _, name := range names {
		text, err := os.ReadFile(filepath.Join("testdata", program, name))
		m.check(err)
		m.write(name, text)
	}
}

func TestEveryCorpusSDKPassesVetAndReadsItsCapture(t *testing.T) {
	skipIfHurried(t)
	older := mustParse(t, testenv.Dictionary(t, "klipper-v0.13.0-linux"))
	t.Parallel()
	m := newModule(t, "corpusprogram")
	m.addCorpus()
	m.addSDK("sdk", gen.Options{Only: []string{"*analog_in*"}}, older, mustParse(t, testenv.Dictionary(t, "klipper-2026.08-linuxprocess")))
	m.write("older.json", older.JSON)
	m.addSDK("stm32", gen.Options{Only: []string{"config_*", "queue_digital_out"}}, mustParse(t, testenv.Dictionary(t, "klipper-2026.08-stm32f446")))
	m.borrow("program", "analog_test.go", "connect_test.go")
	m.vetAndTest(testenv.Unoptimised)
}

func TestAnSDKFromOtherFirmwareDrivesTheRealOne(t *testing.T) {
	skipIfHurried(t)
	dict := mustParse(t, testenv.Dictionary(t, "klipper-v0.13.0-atmega2560"))
	t.Parallel()
	pty, _ := testenv.StartFirmware(t)
	m := newModule(t, "firmwareprogram")
	m.addSDK("sdk", gen.Options{}, dict)
	m.write("address.txt", []byte(pty))
	m.vetAndTest()
}
