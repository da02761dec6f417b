//go:build !unix

package batch

import (
	"errors"
	"os/exec"
)

func hasLandlock() bool { return false }

func runConfined(*exec.Cmd, *request) error {
	return errors.New("--printer runs Klipper's host, which needs Linux or macOS; run kgen on the printer, or in WSL")
}
