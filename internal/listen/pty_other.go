//go:build !unix

package listen

import "errors"

func openPTY(string) (Listener, error) {
	return nil, errors.New("this system has no pseudo-terminals; use tcp://127.0.0.1:0")
}
