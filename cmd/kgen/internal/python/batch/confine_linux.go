package batch

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"

	"github.com/landlock-lsm/go-landlock/landlock"
	ll "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"golang.org/x/sys/unix"
)

func hasLandlock() bool {
	version, err := ll.LandlockGetABIVersion()
	return err == nil && version > 0
}

// runConfined runs a command that may write only in the scratch directory, and signal only its own processes. The
// driver sees to that from within Python. With Landlock it holds for libraries in C too: for files since Linux 5.13,
// and for signals since 6.12.
func runConfined(cmd *exec.Cmd, req *request) error {
	done := make(chan error)
	go func() {
		// The restriction binds this thread and what it starts. Since it stays locked, it ends with the goroutine.
		runtime.LockOSThread()
		if err := restrictThread(req); err != nil {
			done <- fmt.Errorf("cannot confine the host: %w", err)
			return
		}
		done <- runGroup(cmd, &unix.SysProcAttr{Pdeathsig: unix.SIGKILL})
	}()
	return <-done
}

func restrictThread(req *request) error {
	if !req.Landlock {
		return nil
	}
	top, err := os.ReadDir("/")
	if err != nil {
		return err
	}
	readable := []string{"/dev/zero", "/dev/random", "/dev/urandom"}
	for _, entry := range top {
		if _, err := os.Stat("/" + entry.Name()); err == nil && entry.Name() != "dev" {
			readable = append(readable, "/"+entry.Name())
		}
	}
	// The scratch directory goes without the right to move files between directories, which kernels before 5.19
	// cannot grant: asking for it would leave the host unconfined there.
	ruleset, flags, err := landlock.V6.BestEffort().NewRulesetFD(
		landlock.PathAccess(ll.AccessFSReadDir, "/"),
		landlock.ROFiles(readable...).IgnoreIfMissing(),
		landlock.RWFiles(os.DevNull),
		landlock.RWDirs(req.Scratch, "/dev/shm").IgnoreIfMissing(), // Python keeps its semaphores in /dev/shm
	)
	if err != nil || ruleset < 0 {
		return err
	}
	defer unix.Close(ruleset) //nolint:errcheck // nothing was written
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	return ll.LandlockRestrictSelf(ruleset, flags)
}
