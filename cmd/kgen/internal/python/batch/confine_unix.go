//go:build unix && !linux

package batch

import (
	"os/exec"
	"syscall"
)

func hasLandlock() bool { return false }

// runConfined leaves it to the driver to confine the host.
func runConfined(cmd *exec.Cmd, _ *request) error { return runGroup(cmd, &syscall.SysProcAttr{}) }
