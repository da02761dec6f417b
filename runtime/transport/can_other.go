//go:build !linux

package transport

import (
	"errors"
	"fmt"
)

func socketCAN(string) canNetwork {
	return canNetwork{dial: func() (canSocket, error) {
		return nil, fmt.Errorf("%w: CAN needs Linux's SocketCAN", errors.ErrUnsupported)
	}}
}

func listCANInterfaces() ([]string, error) { return nil, nil }
