//go:build unix

package batch_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// snapshot returns the mode, time and content of all that is in the printer's directory.
func (p printer) snapshot() map[string]string {
	p.t.Helper()
	files := map[string]string{}
	err := filepath.WalkDir(p.dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		var text []byte
		if info.Mode().IsRegular() {
			text, err = os.ReadFile(path)
		}
		files[path] = info.Mode().String() + info.ModTime().String() + string(text)
		return err
	})
	if err != nil {
		p.t.Fatal(err)
	}
	return files
}

func (p printer) expectUnchanged(before map[string]string) {
	p.t.Helper()
	if diff := cmp.Diff(before, p.snapshot()); diff != "" {
		p.t.Errorf("the files changed (-before +after):\n%s", diff)
	}
}

func TestTheHostSeesItsWritesAndTheUserDoesNot(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, `import pathlib, shutil, sqlite3, tempfile
with tempfile.TemporaryDirectory() as temporary: open(temporary + "/file", "w").close()
os.chdir(HERE)
with open("variables.cfg", "a") as file: file.write(" more")
assert open("variables.cfg").read() == "saved more"
os.makedirs("logs/today")
pathlib.Path("logs/today/new").write_text("new")
assert os.path.exists("logs/today/new")
os.rename("logs/today/new", "variables.cfg")
assert open("variables.cfg").read() == "new"
os.close(os.open("lock", os.O_CREAT))
os.chmod("printer.cfg", 0)
os.remove("printer.cfg")
shutil.rmtree("klippy/extras")
sqlite3.connect("state.db").execute("create table t (c)")`)
	p.write("variables.cfg", "saved")
	before := p.snapshot()
	p.expect(nil, board(t, "mcu"))
	p.expectUnchanged(before)
}

func TestWithoutTheKernelPythonsOwnLibraryChangesNothing(t *testing.T) {
	t.Parallel()
	bystander := exec.Command("sleep", "3600")
	if err := bystander.Start(); err != nil {
		t.Fatal(err)
	}
	p := withPlugin(t, fmt.Sprintf("BYSTANDER = %d\n", bystander.Process.Pid)+
		`import _io, ctypes, io, logging, multiprocessing, posix, shelve, signal, sqlite3, time
os.chdir(HERE)
with shelve.open("shelf") as shelf: shelf["key"] = 1
logging.FileHandler("saved.cfg", "w")
child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(3600,))
child.start(); child.terminate(); child.join()
directory, file = os.open(HERE, os.O_RDONLY), os.open("printer.cfg", os.O_RDONLY)
os.chdir(os.environ["TMPDIR"])
os.close(os.open("new", os.O_CREAT, dir_fd=directory))
for number, action in enumerate((
    lambda: io.FileIO(HERE + "/saved.cfg", "w"),
    lambda: _io.open(HERE + "/saved.cfg", "a"),
    lambda: posix.open("saved.cfg", os.O_WRONLY | os.O_TRUNC, dir_fd=directory),
    lambda: posix.unlink("saved.cfg", dir_fd=directory),
    lambda: posix.rename(HERE + "/saved.cfg", os.path.abspath("taken")),
    lambda: posix.link(HERE + "/saved.cfg", os.path.abspath("alias")),
    lambda: posix.truncate(HERE + "/saved.cfg", 0),
    lambda: posix.fchmod(file, 0),
    lambda: posix.utime(file, (0, 0)),
    lambda: posix.mkfifo(HERE + "/fifo"),
    lambda: posix.system("rm " + HERE + "/saved.cfg"),
    lambda: sqlite3.connect(":memory:").executescript("attach '%s/db' as db; create table db.t (c)" % HERE),
    lambda: ctypes.CDLL(None).unlink((HERE + "/saved.cfg").encode()),
    lambda: os.kill(BYSTANDER, signal.SIGTERM),
    lambda: posix.kill(BYSTANDER, signal.SIGTERM),
    lambda: signal.pidfd_send_signal(os.pidfd_open(BYSTANDER), signal.SIGTERM))):
  try: action()
  except (OSError, sqlite3.Error): continue
  except AttributeError as error:
    if "pidfd" in str(error): continue
  raise AssertionError("action %d was allowed" % number)`)
	p.withoutLandlock = true
	p.write("saved.cfg", "saved")
	before := p.snapshot()
	defer func() {
		_ = bystander.Process.Kill() // if it has gone already, Wait tells how
		if err := bystander.Wait(); !strings.Contains(fmt.Sprint(err), "killed") {
			t.Errorf("the other process ended with %v, before the test killed it", err)
		}
	}()
	if p.expect(nil, board(t, "mcu")).KernelConfined {
		t.Error("the outcome says that the kernel helped")
	}
	p.expectUnchanged(before)
}

func TestDevicesSocketsAndProgramsAreWithheld(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, `import socket, subprocess
for action in (
    lambda: open(HERE + "/port", "rb+", 0),
    lambda: socket.socket(socket.AF_UNIX).bind(HERE + "/socket"),
    lambda: subprocess.call(["touch", HERE + "/ran"])):
  try: action()
  except EnvironmentError: continue
  raise AssertionError("allowed")`)
	port := filepath.Join(p.dir, "port")
	if err := syscall.Mkfifo(port, 0o600); err != nil {
		t.Fatal(err)
	}
	port, err := filepath.EvalSymlinks(port)
	if err != nil {
		t.Fatal(err)
	}
	before := p.snapshot()
	outcome := p.expect(nil, board(t, "mcu"))
	p.expectUnchanged(before)
	if diff := cmp.Diff([]string{"open " + port, "run touch", "use a socket"}, outcome.Withheld); diff != "" {
		t.Errorf("withheld (-want +got):\n%s", diff)
	}
}

func TestAReadOnlyHostBuildsInAnyTemporaryDirectoryAndLeavesNothing(t *testing.T) {
	p, temporary := newPrinter(t, "[mcu]\n"), filepath.Join(t.TempDir(), "Zoë's (own) files")
	helper := filepath.Join(p.dir, "klippy", "chelper")
	if err := errors.Join(os.Mkdir(temporary, 0o700), os.Chmod(helper, 0o500)); err != nil {
		t.Fatal(err)
	}
	defer os.Chmod(helper, 0o700) //nolint:errcheck // removing the directory then reports it
	t.Setenv("TMPDIR", temporary)
	p.expect(nil, board(t, "mcu"))
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("the temporary directory has %v, %v; want nothing", left, err)
	}
}
